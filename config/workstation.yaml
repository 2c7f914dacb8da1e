# The paper's sizes, in about 11 core-hours, or one night on a laptop.
name: workstation
jobs: {ranks: 8, minutes: 10}
analysis: {free_control: true}

ensembles:
  # Scans over W: figures 1-4, S2, S9 and X2. With `coefficient_decay`, κ and figure X3.
  - {length: [10, 12, 14], disorder: [0.5, 1, 1.5, 2, 2.5], realizations: 2000}
  - {length: [10, 12], disorder: [3, 4, 8, 10], realizations: 2000}
  - {length: 14, disorder: [3, 4, 8, 10], realizations: 2000, observables: coefficient_decay}
  - {length: 16, disorder: [0.5, 1, 1.5, 2, 2.5, 3, 8, 10], realizations: 600}
  - {length: 16, disorder: 4, realizations: 2000}
  - {length: 18, disorder: [0.5, 2, 3, 4, 6.5, 8, 10], realizations: 120}
  - {length: 18, disorder: 5, realizations: 400}
  - {length: 20, disorder: 5, realizations: 200}
  - {length: 20, disorder: 4, realizations: 40}
  # The Thouless parameter, for the prediction in figure 2.
  - {length: [8, 10], disorder: [2, 3, 4, 5, 6.5, 8, 10], realizations: 1900, observables: thouless}
  - {length: 12, disorder: [2, 3, 4, 5, 6.5, 8, 10], realizations: 1000, observables: thouless}
  - {length: [8, 10, 12], disorder: 0.5, realizations: 300, observables: thouless}
  # The drift of κ with L, for figure X3, and its ergodic control.
  - {length: 12, disorder: [4, 5, 6.5, 7, 8, 10], realizations: 500, observables: coefficient_decay}
  - {length: 16, disorder: [4, 5, 6.5, 7, 8, 10], realizations: 150, observables: coefficient_decay}
  - {length: [12, 14, 16], disorder: 0.5, realizations: 100, observables: coefficient_decay}
  # The tail: S1, S3, S4 and X1. These serve the scans, S8 and X3 too.
  - {length: [10, 12], disorder: [5, 6.5, 7], realizations: 4000, precision: extended}
  - {length: 14, disorder: [5, 6.5, 7], realizations: 3000, precision: extended, observables: [central_entropies, coefficient_decay]}
  - {length: 16, disorder: [5, 6.5], realizations: 2000, precision: extended, observables: central_entropies}
  - {length: 16, disorder: 7, realizations: 800, precision: extended}
  - {length: 14, disorder: 7, realizations: 3000}
  # The control of the power law: free fermions.
  - {length: 16, disorder: [4, 5, 6.5], jz: 0, realizations: 600}
  - {length: 18, disorder: 10, hot_length: 4, jz: 0, realizations: 60, precision: extended}
  # Hot regions, and chains of their length: S5. The scans hold their uniform control.
  - {length: 18, disorder: 10, hot_length: 4, realizations: 150, precision: extended}
  - {length: 20, disorder: 10, hot_length: 8, realizations: 40}
  - {length: [4, 8], disorder: 1, realizations: 4000, states: 2}
  # MPS: figures 1, 2 and S7-S9.
  - {length: 30, disorder: 5, realizations: 1000, observables: central_entropies}
  - {length: 30, disorder: 6.5, realizations: 500, observables: central_entropies}
  - {length: 30, disorder: 4, chi: 400, realizations: 100}
