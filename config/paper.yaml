# The paper's sizes and samples, for a cluster: "a few thousand" realizations for L ≤ 16,
# "a few hundred" for L = 18 and 20, and 4000 MPS states for figure S8.
name: paper
jobs: {ranks: 16, minutes: 60}
analysis: {free_control: true}

ensembles:
  # Scans over W: figures 1-4, S2, S9 and X2.
  - {length: [10, 12, 14], disorder: [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 8, 10], realizations: 4000}
  - {length: 16, disorder: [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 8, 10], realizations: 2000}
  - {length: 18, disorder: [0.5, 1, 2, 3, 4, 6.5, 8, 10], realizations: 300}
  - {length: 18, disorder: 5, realizations: 400, precision: extended}
  - {length: 20, disorder: [4, 5], realizations: 200}
  # The Thouless parameter, for the prediction in figure 2.
  - {length: [8, 10, 12], disorder: [2, 3, 4, 5, 6.5, 8, 10], realizations: 2000, observables: thouless}
  - {length: 14, disorder: [2, 3, 4, 5, 6.5, 8, 10], realizations: 200, observables: thouless}
  - {length: [8, 10, 12], disorder: 0.5, realizations: 300, observables: thouless}
  # κ, for figure X3, and its ergodic control.
  - {length: [12, 14, 16], disorder: 0.5, realizations: 100, observables: coefficient_decay}
  - {length: [12, 14, 16], disorder: [3, 4, 5, 6.5, 8, 10], realizations: 1500, observables: coefficient_decay}
  # The control of the power law: free fermions.
  - {length: 16, disorder: [4, 5, 6.5, 8, 10], jz: 0, realizations: 2000}
  - {length: 18, disorder: 10, hot_length: 4, jz: 0, realizations: 300, precision: extended}
  # The tail: S1, S3, S4 and X1. These serve the scans and S8 too.
  - {length: [10, 12], disorder: [5, 6.5, 7], realizations: 4000, precision: extended}
  - {length: [14, 16], disorder: [5, 6.5, 7], realizations: 4000, precision: extended, observables: central_entropies}
  - {length: 14, disorder: 7, realizations: 4000}
  # Hot regions, and chains of their length: S5. The scans hold their uniform control.
  - {length: 18, disorder: 10, hot_length: 4, realizations: 300, precision: extended}
  - {length: 20, disorder: 10, hot_length: 8, realizations: 200}
  - {length: [4, 8], disorder: 1, realizations: 4000, states: 2}
  # MPS: figures 1, 2 and S7-S9.
  - {length: 30, disorder: [5, 6.5], realizations: 4000, observables: central_entropies}
  - {length: 30, disorder: 4, chi: 400, realizations: 1000}
