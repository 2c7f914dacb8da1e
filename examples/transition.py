"""The gap ratio across the transition, and its finite-size collapse. Two minutes on one core."""

import entspec

LENGTHS = [10, 12, 14]
DISORDERS = [1.5, 2, 2.5, 3, 3.5]
REALIZATIONS = 200

results = [
    entspec.solve_ensemble(
        f"transition/L{length}_W{w}.h5",
        length=length,
        disorder=w,
        energy_density=0.5,
        states=20,
        realizations=REALIZATIONS,
    )
    for length in LENGTHS
    for w in DISORDERS
]
table = entspec.table(results)
print(entspec.crossings(table, "disorder", "gap_ratio", by="length"))

# At these sizes the fit describes the data, but not the infinite chain: see docs/analysis.md.
fit = entspec.collapse(table, "disorder", "gap_ratio", by="length")
print(fit)
fit.plot().savefig("transition.png", dpi=200)
