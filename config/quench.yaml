# Quenches from the Néel state, for the figures Q1 to Q3: a few minutes on 2 cores.
name: quench
jobs: {ranks: 8, minutes: 5}

ensembles:
  # The imbalance decays at small W, and stays at large W.
  - {length: 16, disorder: [1, 2, 3, 5, 8], times: "log:0.1:100:25", realizations: 100}
  # With Jz the entropy grows as ln t. Without, it saturates.
  - {length: 12, disorder: 5, jz: [0, 1], times: "log:0.1:1e6:36", realizations: 250}
