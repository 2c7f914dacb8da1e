# Every figure, from small samples: a few minutes on 2 cores.
name: quick
jobs: {ranks: 8, minutes: 5}
analysis: {free_control: true}

ensembles:
  # Scans over W: figures 1-4, S2, S9, X2 and X3.
  - {length: 10, disorder: [0.5, 1.25, 2, 3, 4, 5, 6.5, 10], realizations: 200, observables: thouless}
  - {length: 12, disorder: [0.5, 1.25], realizations: 200}
  - {length: 12, disorder: [2, 3, 4, 10], realizations: 200, observables: coefficient_decay}
  - {length: 14, disorder: [0.5, 1.25, 2, 3, 4, 10], realizations: 80}
  - {length: 16, disorder: [4, 5], realizations: 80}
  - {length: 18, disorder: 5, realizations: 6}
  # The Thouless parameter, for the prediction in figure 2.
  - {length: 8, disorder: [2, 3, 4, 5, 6.5, 10], realizations: 500, observables: thouless}
  # The tail: S1, S3, S4 and X1. These serve the scans, S8 and X3 too.
  - {length: 12, disorder: [5, 6.5, 7], realizations: 200, precision: extended, observables: [central_entropies, coefficient_decay]}
  - {length: 14, disorder: [5, 6.5, 7], realizations: 60, precision: extended, observables: central_entropies}
  - {length: 14, disorder: 7, realizations: 60}
  # The control of the power law: free fermions.
  - {length: 16, disorder: 5, jz: 0, realizations: 60}
  # Hot regions, and chains of their length: S5. The scans hold their uniform control.
  - {length: 14, disorder: 10, hot_length: 4, realizations: 80, precision: extended}
  - {length: 16, disorder: 10, hot_length: 8, realizations: 40}
  - {length: [4, 8], disorder: 1, realizations: 200, states: 2}
  # MPS: figures 1 and S7-S9.
  - {length: 30, disorder: 5, chi: 64, realizations: 20, observables: central_entropies}
  - {length: 30, disorder: [4, 6.5], chi: 48, realizations: 10, observables: central_entropies}
