"""An observable of one's own: how much the left half's Sz fluctuates. Under a minute."""

import numpy as np

import entspec

LENGTHS = [8, 10, 12]
DISORDERS = [1, 2, 3, 4, 6]
REALIZATIONS = 200


def fluctuation(sample):
    """The variance of the number of up spins left of the cut, for each state."""
    length = sample.chain.length
    is_up = entspec.basis(sample.chain)[:, None] >> (length - 1 - np.arange(length)) & 1
    number = is_up[:, : sample.cut].sum(axis=1)  # for each configuration
    probabilities = np.abs(sample.vectors) ** 2  # [state, configuration]
    return probabilities @ number**2 - (probabilities @ number) ** 2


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
