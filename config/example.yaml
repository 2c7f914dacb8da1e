# A study of your own: `entspec plan config/example.yaml`, then `entspec run config/example.yaml`.
name: example

# Keys up here hold for every ensemble. A list under any key, such as jz: [0.5, 1], is scanned.
distribution: quasiperiodic
states: 20

ensembles:
  - length: [10, 12]
    disorder: [1, 2, 3, 4, 6]
    realizations: 100
  - length: 14
    disorder: [1, 2, 3, 4, 6]
    realizations: 40

analysis:
  fit_window: [2, 16]
