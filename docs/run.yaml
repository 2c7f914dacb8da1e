# The run behind docs/results.md.
name: docs
jobs: {ranks: 1, minutes: 5}

ensembles:
  - {length: 4, disorder: 1, realizations: 1000, states: 2}
  - {length: 8, disorder: [2, 3, 4, 5, 6.5, 10], realizations: 2000, observables: thouless}
  - {length: 8, disorder: 1, realizations: 1000, states: 2}
  - {length: 10, disorder: [2, 4, 10], realizations: 1000, observables: thouless}
  - {length: 10, disorder: [3, 5, 6.5], realizations: 2000, observables: thouless}
  - {length: 10, disorder: [0.5, 1, 1.5, 2.5], realizations: 1000}
  - {length: 10, disorder: [5, 6.5], realizations: 1000, precision: extended}
  - {length: 10, disorder: 7, realizations: 2500, precision: extended}
  - {length: 12, disorder: [2, 4, 10], realizations: 150, observables: thouless}
  - {length: 12, disorder: [3, 5, 6.5], realizations: 400, observables: thouless}
  - {length: 12, disorder: [0.5, 1.5, 8], realizations: 2000}
  - {length: 12, disorder: [1, 2, 2.5, 3, 4, 10], realizations: 1000}
  - {length: 12, disorder: [5, 6.5], realizations: 1000, precision: extended}
  - {length: 12, disorder: 7, realizations: 2500, precision: extended}
  - {length: 14, disorder: [0.5, 1, 1.5, 2, 2.5, 4, 10], realizations: 400}
  - {length: 14, disorder: 3, realizations: 1000}
  - {length: 14, disorder: [5, 7], realizations: 1200, precision: extended, observables: central_entropies}
  - {length: 14, disorder: 6.5, realizations: 500, precision: extended, observables: central_entropies}
  - {length: 14, disorder: 7, realizations: 1200}
  - {length: 16, disorder: [0.5, 1.5, 2.5, 3], realizations: 100}
  - {length: 16, disorder: [1, 2, 10], realizations: 250}
  - {length: 16, disorder: 5, realizations: 250, precision: extended, observables: central_entropies}
  - {length: 16, disorder: 6.5, realizations: 100, precision: extended, observables: central_entropies}
  - {length: 16, disorder: 4, realizations: 300, solver: mps}
  - {length: 16, disorder: 4, realizations: 300}
  - {length: 18, disorder: 2, realizations: 40}
  - {length: 18, disorder: 0.5, realizations: 25}
  - {length: 18, disorder: [4, 6.5], realizations: 20}
  - {length: 18, disorder: 5, realizations: 24}
  - {length: 18, disorder: 10, realizations: 50, hot_length: 4, precision: extended}
  - {length: 20, disorder: 5, realizations: 20}
  - {length: 20, disorder: 10, realizations: 4, hot_length: 8}
  - {length: 30, disorder: 5, realizations: 40, observables: central_entropies}
  - {length: 30, disorder: 6.5, realizations: 24, observables: central_entropies}
  - {length: 30, disorder: 4, realizations: 2, chi: 400, observables: central_entropies}
