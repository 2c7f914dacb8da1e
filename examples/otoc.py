"""An out-of-time-order correlator spreads fast at small W, and slowly at large W. Under a minute.

The model and the method are those of Luitz and Bar Lev, PRB 96, 020406 (arXiv:1702.03929): the
Heisenberg chain in random fields, with one random vector ψ in place of the trace, so that

    C(x, t) = ½ ‖[σᶻ_0(t), σᶻ_x] ψ‖².

Not checked: we did not have the paper at hand. Its H is half of ours, and it stays in the ergodic
phase, so that the second panel goes beyond it. We have compared no number with its figures.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

import entspec
from entspec import Z, propagate

LENGTH = 12
DISORDERS = [1, 6]
REALIZATIONS = 6
TIMES = np.geomspace(0.1, 100, 13)


def commutators(chain, rng):
    """C as [time, x]."""
    z = [Z(x).matrix(chain) for x in range(chain.length)]
    psi = rng.normal(size=len(entspec.basis(chain)))
    psi /= np.linalg.norm(psi)

    def first_spin_at(t, vector):
        return propagate(chain, z[0] @ propagate(chain, vector, t), -t)

    for t in TIMES:
        moved = first_spin_at(t, psi)
        yield [np.linalg.norm(first_spin_at(t, zx @ psi) - zx @ moved) ** 2 / 2 for zx in z]


figure, axes = plt.subplots(1, 2, figsize=(8, 3.5), sharey=True, layout="constrained")
for ax, w in zip(axes, DISORDERS, strict=True):
    chains = (entspec.Chain(entspec.draw_fields(LENGTH, w, index=n)) for n in range(REALIZATIONS))
    rng = np.random.default_rng(0)
    mean = np.mean([list(commutators(chain, rng)) for chain in chains], axis=0)
    picture = ax.pcolormesh(range(LENGTH), np.log10(TIMES), mean.clip(1e-4), norm=LogNorm(1e-4, 1))
    ax.set(xlabel="$x$", title=f"L = {LENGTH}, W = {w}, {REALIZATIONS} realizations")
axes[0].set_ylabel(r"$\log_{10} t$")
figure.colorbar(picture, label="$C(x, t)$")
figure.savefig("otoc.png", dpi=200)
