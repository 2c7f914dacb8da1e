# About 7 core-hours. Small chains are cheap and get thousands of samples; the rest goes to
# L = 18, 20 and 30 at the W of figure 1.
name: workstation
jobs: {ranks: 8, minutes: 10}

ensembles:
  # Scans over W: figures 1-4, S2, S9 and X2.
  - {length: [10, 12], disorder: [0.5, 1, 1.5, 2, 2.5, 3, 4, 8, 10], realizations: 4000}
  - {length: 14, disorder: [0.5, 1, 1.5, 2, 2.5, 3, 4, 8, 10], realizations: 2000}
  - {length: 16, disorder: [0.5, 1, 1.5, 2, 2.5, 3, 4, 8, 10], realizations: 600}
  - {length: 18, disorder: [0.5, 2, 3, 4, 6.5, 8, 10], realizations: 120}
  - {length: 18, disorder: 5, realizations: 400}
  - {length: 20, disorder: 5, realizations: 80}
  # The Thouless parameter, for the prediction in figure 2.
  - {length: [8, 10], disorder: [2, 3, 4, 5, 6.5, 8, 10], realizations: 3000, observables: thouless}
  - {length: 12, disorder: [2, 3, 4, 5, 6.5, 8, 10], realizations: 1200, observables: thouless}
  # The tail: S1, S3, S4 and X1. These serve the scans and S8 too.
  - {length: [10, 12], disorder: [5, 6.5, 7], realizations: 4000, precision: extended}
  - {length: 14, disorder: [5, 6.5, 7], realizations: 3000, precision: extended, observables: central_entropies}
  - {length: 16, disorder: [5, 6.5, 7], realizations: 800, precision: extended, observables: central_entropies}
  - {length: 14, disorder: 7, realizations: 3000}
  # Hot regions, and chains of their length: S5. The scans hold their uniform control.
  - {length: 18, disorder: 10, hot_length: 4, realizations: 150, precision: extended}
  - {length: 20, disorder: 10, hot_length: 8, realizations: 40}
  - {length: [4, 8], disorder: 1, realizations: 4000, states: 2}
  # MPS: figures 1 and S7-S9. L = 16 compares the methods.
  - {length: 16, disorder: 4, solver: mps, chi: 64, realizations: 200}
  - {length: 30, disorder: 5, realizations: 600, observables: central_entropies}
  - {length: 30, disorder: 6.5, realizations: 500, observables: central_entropies}
  - {length: 30, disorder: 4, realizations: 200}
