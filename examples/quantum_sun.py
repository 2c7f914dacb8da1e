"""The quantum sun: a small ergodic grain thermalizes distant spins, or fails to. A few minutes.

The model is that of Šuntajs and Vidmar, PRL 129, 060602, in the form of Šuntajs, Hopjan, De Roeck
and Vidmar (arXiv:2308.07431). With S = σ/2, and j counting the spins outside the grain,

    H = R + Σ_j α^(u_j) Sˣ_n(j) Sˣ_j + Σ_j h_j Sᶻ_j.

R is a random matrix on the three spins of the grain, and n(j) is one of those, chosen at random.
The gap ratio goes from 0.39 to 0.53 where an avalanche sets in: at α = 1/√2 in a large system.

Not checked: we had only the papers' abstracts at hand. H, the ranges of h_j and u_j and the norm of
R agree with the manual of Polfed.jl and other public codes. We have compared no number with theirs.
"""

from itertools import product
from math import prod

import entspec
from entspec import X, Y, Z

LENGTHS = [7, 9, 11]  # with the grain
ALPHAS = [0.5, 0.6, 0.7, 0.8, 0.9]
REALIZATIONS = 100
GRAIN = 3


def sun(length, disorder, rng, alpha=0.7):
    # Gaussian coefficients on all real Pauli strings make a matrix of the GOE, with ⟨R²⟩ = 1.
    strings = map(prod, product(*((X(i) ** 0, X(i), Y(i), Z(i)) for i in range(GRAIN))))
    real = [string for string in strings if string.is_real]
    h = sum(rng.normal() * string for string in real) / len(real) ** 0.5
    for j, site in enumerate(range(GRAIN, length)):
        distance = j + rng.uniform(-0.2, 0.2) if j else 0
        h += alpha**distance * X(rng.integers(GRAIN)) * X(site) / 4
        h += rng.uniform(0.5, 1.5) * Z(site) / 2
    return h


results = [
    entspec.solve_ensemble(
        f"quantum_sun/L{length}_alpha{alpha}.h5",
        length=length,
        disorder=0,  # with jx = jz = 0, the terms are all of H
        jx=0,
        jz=0,
        terms=sun,
        alpha=alpha,
        states=30,
        realizations=REALIZATIONS,
    )
    for length in LENGTHS
    for alpha in ALPHAS
]
figure = entspec.plot(entspec.table(results), "alpha", "gap_ratio", by="length")
figure.savefig("quantum_sun.png", dpi=200)
