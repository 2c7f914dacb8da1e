# The run behind docs/results.md.
name: docs
jobs: {ranks: 1, minutes: 2}

ensembles:
  # MPS at L = 30, and at L = 16 beside exact states of the same realizations.
  - {length: 30, disorder: 5, realizations: 300, observables: central_entropies}
  - {length: 30, disorder: 6.5, chi: 100, realizations: 150, observables: central_entropies}
  - {length: 30, disorder: 4, realizations: 60, observables: central_entropies}
  - {length: 16, disorder: 4, solver: mps, chi: 64, realizations: 100}
  # Scans over W.
  - {length: 10, disorder: [0.5, 1, 1.5], realizations: 1000}
  - {length: 12, disorder: [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 8, 10], realizations: 1000}
  - {length: 14, disorder: [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 8, 10], realizations: 400}
  - {length: 16, disorder: [0.5, 1.5, 2, 2.5, 3, 3.5, 4, 8, 10], realizations: 100}
  - {length: 18, disorder: [0.5, 4, 5], realizations: 30}
  # The Thouless parameter.
  - {length: 8, disorder: [3, 4, 5, 6.5, 8, 10], realizations: 2000, observables: thouless}
  - {length: 10, disorder: [2, 2.5, 3, 3.5, 4, 5, 6.5, 8, 10], realizations: 1500, observables: thouless}
  - {length: 12, disorder: [3, 4, 5, 6.5, 8, 10], realizations: 100, observables: thouless}
  # The tail.
  - {length: [10, 12], disorder: [5, 6.5, 7], realizations: 1000, precision: extended}
  - {length: 14, disorder: [5, 6.5, 7], realizations: 600, precision: extended, observables: central_entropies}
  - {length: 14, disorder: 7, realizations: 600}
  - {length: 16, disorder: [5, 6.5], realizations: 150, precision: extended, observables: central_entropies}
  # Hot regions, and chains of their length. The scan has their uniform control.
  - {length: 16, disorder: 10, hot_length: [4, 8], realizations: 150}
  - {length: [4, 8], disorder: 1, realizations: 1000, states: 2}
