"""The imbalance of a Néel state decays at small W, and stays at large W. Under a minute."""

import entspec

LENGTH = 14
DISORDERS = [1, 3, 6]
REALIZATIONS = 100

results = [
    entspec.evolve_ensemble(
        f"quench/W{w}.h5",
        length=LENGTH,
        disorder=w,
        times="log:0.1:100:25",
        realizations=REALIZATIONS,
    )
    for w in DISORDERS
]
figure = entspec.plot(entspec.table(results), "time", "imbalance", by="disorder")
figure.savefig("quench.png", dpi=200)
