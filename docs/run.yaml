# The run behind docs/results.md.
name: docs
jobs: {ranks: 1, minutes: 5}

ensembles:
  # Scans over W.
  - {length: 10, disorder: [0.5, 1, 1.5, 2.5], realizations: 2000}
  - {length: 12, disorder: [0.5, 1, 1.5, 2, 2.5, 3, 4, 8, 10], realizations: 2000}
  - {length: 14, disorder: [0.5, 1, 1.5, 2, 2.5, 3, 4, 10], realizations: 1000}
  - {length: 16, disorder: [0.5, 1, 1.5, 2, 2.5, 3, 4, 10], realizations: 300}
  - {length: 18, disorder: [0.5, 4, 5, 6.5], realizations: 50}
  - {length: 18, disorder: 2, realizations: 100}
  - {length: 20, disorder: 5, realizations: 20}
  # The Thouless parameter.
  - {length: [8, 10], disorder: [2, 3, 4, 5, 6.5, 10], realizations: 2000, observables: thouless}
  - {length: 12, disorder: [2, 3, 4, 5, 6.5, 10], realizations: 400, observables: thouless}
  # The tail.
  - {length: [10, 12], disorder: [5, 6.5, 7], realizations: 2500, precision: extended}
  - {length: 14, disorder: [5, 6.5, 7], realizations: 1200, precision: extended, observables: central_entropies}
  - {length: 14, disorder: 7, realizations: 1200}
  - {length: 16, disorder: [5, 6.5], realizations: 300, precision: extended, observables: central_entropies}
  # Hot regions, and chains of their length.
  - {length: 18, disorder: 10, hot_length: 4, realizations: 50, precision: extended}
  - {length: 20, disorder: 10, hot_length: 8, realizations: 20}
  - {length: [4, 8], disorder: 1, realizations: 1000, states: 2}
  # MPS.
  - {length: 16, disorder: 4, solver: mps, realizations: 300}
  - {length: 30, disorder: [5, 6.5], realizations: 80, observables: central_entropies}
  - {length: 30, disorder: 4, chi: 400, realizations: 30, observables: central_entropies}
