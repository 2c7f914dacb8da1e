"""An observable of one's own: how much the left half's Sz fluctuates. Under a minute."""

import entspec

LENGTHS = [8, 10, 12]
DISORDERS = [1, 2, 3, 4, 6]
REALIZATIONS = 200


def fluctuation(sample):
    """The variance of Sz left of the cut, for each state."""
    sz = sum(entspec.Z(i) for i in range(sample.cut)) / 2
    return sample.expect(sz**2) - sample.expect(sz) ** 2


results = [
    entspec.solve_ensemble(
        f"own_observable/L{length}_W{w}.h5",
        length=length,
        disorder=w,
        observables=[fluctuation],
        realizations=REALIZATIONS,
    )
    for length in LENGTHS
    for w in DISORDERS
]
figure = entspec.plot(entspec.table(results), "disorder", "fluctuation", by="length")
figure.savefig("own_observable.png", dpi=200)
