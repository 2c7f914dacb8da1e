"""The gap ratio over W and energy density: 0.53 is ergodic, 0.39 localized. About a minute."""

import entspec

LENGTH = 12
DISORDERS = [0.5, 1, 1.5, 2, 2.5, 3, 4]
ENERGY_DENSITIES = [0.15, 0.3, 0.5, 0.7, 0.85]
REALIZATIONS = 100

results = [
    entspec.solve_ensemble(
        f"mobility_edge/W{w}_e{density}.h5",
        length=LENGTH,
        disorder=w,
        energy_density=density,
        states=20,
        realizations=REALIZATIONS,
    )
    for w in DISORDERS
    for density in ENERGY_DENSITIES
]
figure = entspec.plot_map(entspec.table(results), "disorder", "energy_density", color="gap_ratio")
figure.savefig("mobility_edge.png", dpi=200)
