"""Spin-glass order in the eigenstates of a disordered Ising chain. A few minutes.

The model is that of Kjäll, Bardarson and Pollmann, PRL 113, 107204 (arXiv:1403.1568), with x and z
exchanged, so that its symmetry is our parity Π σᶻ:

    H = −Σ J_i σˣ_i σˣ_i+1 + J₂ Σ σˣ_i σˣ_i+2 + h Σ σᶻ_i,     J_i uniform in [1 − δJ, 1 + δJ].

χ = (1/L) Σ_ij ⟨σˣ_i σˣ_j⟩² tends to 1 in the paramagnet, and grows with L in the spin glass.

Not checked: we had only the paper's abstract at hand. The signs, J₂ = h/2 = 0.3 and the form of χ
are from memory, and we have compared no number with its figures.
"""

import entspec
from entspec import X, Z

LENGTHS = [7, 9, 11]
SPREADS = [0.5, 1, 2, 3, 4, 6, 8]
REALIZATIONS = 100


def ising(length, disorder, rng, spread=1.0, second=0.3, field=0.6):
    couplings = 1 + spread * rng.uniform(-1, 1, length - 1)
    h = -sum(j * X(i) * X(i + 1) for i, j in enumerate(couplings))
    h += second * sum(X(i) * X(i + 2) for i in range(length - 2))
    return h + field * sum(Z(i) for i in range(length))


def glass_order(sample):
    sites = range(sample.chain.length)
    return 1 + 2 * sum(sample.expect(X(i) * X(j)) ** 2 for i in sites for j in range(i)) / len(
        sites
    )


results = [
    entspec.solve_ensemble(
        f"spin_glass/L{length}_dJ{spread}.h5",
        length=length,
        disorder=0,  # with jx = jz = 0, the terms are all of H
        jx=0,
        jz=0,
        terms=ising,
        spread=spread,
        energy_density=0.5,
        observables=[glass_order],
        realizations=REALIZATIONS,
    )
    for length in LENGTHS
    for spread in SPREADS
]
figure = entspec.plot(entspec.table(results), "spread", "glass_order", by="length")
figure.savefig("spin_glass.png", dpi=200)
