"""How the constraint Sz = 0 shifts γ: `python docs/sz_constraint.py FOLDER`, in five minutes.

In a chain with Sz = 0, the spins near the cut are more often balanced than free coin tosses would
be. Balanced spins can exchange more, so γ is too small, by an amount that fades as 1/L.

Two checks show it. Free fermions are solved exactly at any L, with and without the constraint.
For the interacting chain, the middle sites are solved in each Sz, and the results are mixed with
the weights that those Sz have within a longer chain. That leaves out what the further sites add.

The ensembles are kept in FOLDER. The picture and its numbers go to docs/figures/.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from scipy.linalg import eigh_tridiagonal, svdvals
from scipy.stats import binom, hypergeom

import entspec
from entspec.analysis.table import Table
from entspec.figures import style

DISORDER = 6.5
K = np.arange(2, 17)  # the window of the fit for γ
FREE_LENGTHS, FREE_REALIZATIONS = (20, 24, 30, 40, 60, 100), 20000
MIDDLE, LENGTHS, REALIZATIONS = 16, (16, 18, 20, 24, 30, 40, 60, np.inf), 400
LARGEST_SZ = 5  # of the middle sites. Beyond it lie 0.4% of the weight, and under 16 values
TAIL = 0.75  # of P(S), as in the verdict on it
ROUNDING = 1e-32  # a smaller λ of free fermions counts as this


def gammas(spectra):
    """The slope of each spectrum [realization, k − 1]. Their mean is the slope of ⟨ln λ_k⟩."""
    return -np.polyfit(np.log(K), np.log(spectra[:, K - 1]).T, 1)[0]


def mean_and_error(values):
    return {"gamma": values.mean(), "error": values.std(ddof=1) / np.sqrt(len(values))}


def free_spectrum(filled):
    """The largest λ of the Slater state with these orbitals [site, orbital]."""
    half, count = len(filled) // 2, filled.shape[1]
    left, right = np.zeros((2, max(count, half)))
    left[: min(count, half)], right[: min(count, half)] = map(svdvals, np.split(filled, [half]))
    spectrum = np.append(1, np.zeros(K[-1] - 1))
    for p, q in zip(left[:count] ** 2, right[:count][::-1] ** 2, strict=True):  # p + q = 1
        spectrum = np.sort(np.append(p * spectrum, q * spectrum))[: -K[-1] - 1 : -1]
    return np.maximum(spectrum, ROUNDING)


def free_fermions(length, realizations):
    """γ at any energy: with half of the orbitals filled, and with each filled by a coin toss."""
    random, found = np.random.default_rng(length), {"Sz = 0": [], "any Sz": []}
    for _ in range(realizations):
        fields, lots = random.uniform(-DISORDER, DISORDER, length), random.uniform(size=length)
        orbitals = eigh_tridiagonal(2 * fields, np.ones(length - 1))[1]
        found["Sz = 0"].append(free_spectrum(orbitals[:, lots < np.median(lots)]))
        found["any Sz"].append(free_spectrum(orbitals[:, lots < 0.5]))
    return {name: mean_and_error(gammas(np.array(spectra))) for name, spectra in found.items()}


def weights(length):
    """The probabilities of |Sz| = 0 … LARGEST_SZ for the middle sites of a chain with Sz = 0."""
    up = MIDDLE // 2 + np.arange(LARGEST_SZ + 1)
    law = binom(MIDDLE, 0.5) if np.isinf(length) else hypergeom(length, length // 2, MIDDLE)
    shares = law.pmf(up) * np.where(up > MIDDLE // 2, 2, 1)  # Sz and −Sz are alike on average
    return shares / shares.sum()


def middle_sites(folder, sz):
    """The ensemble of the middle sites at this Sz. All Sz have the same fields."""
    return entspec.solve_ensemble(
        folder / f"sz{sz}.h5",
        length=MIDDLE,
        disorder=DISORDER,
        sz=sz,
        realizations=REALIZATIONS,
        precision="extended" if sz > 3 else "double",  # there λ_16 can fall below rounding
    )


def tail_of_the_entropy(results, length):
    """The share of S > TAIL in a chain of this length over that at L = MIDDLE, with its error."""
    shares = np.array([(result["entropy"] > TAIL).mean(axis=1) for result in results])
    long, short = weights(length) @ shares, shares[0]
    ratio = long.mean() / short.mean()
    return ratio, mean_and_error(long - ratio * short)["error"] / short.mean()


def tabulate(results):
    table = Table()
    for length in FREE_LENGTHS:
        for states, numbers in free_fermions(length, FREE_REALIZATIONS).items():
            table.add(
                W=DISORDER, jz=0, states=states, L=length, **numbers, realizations=FREE_REALIZATIONS
            )
    by_sz = np.array([gammas(np.exp(np.log(r["spectrum"]).mean(axis=1))) for r in results])
    for length in LENGTHS:
        rise = mean_and_error(weights(length) @ by_sz - by_sz[0])
        table.add(
            W=DISORDER,
            jz=1,
            states=f"rise from L = {MIDDLE}",
            L=length,
            **rise,
            realizations=REALIZATIONS,
        )
    return table


def draw(table):
    figure, (free, interacting) = style.panels(2)
    curves = [
        (free, table.where(states="Sz = 0"), "$S^z$ = 0"),
        (free, table.where(states="any Sz"), "any $S^z$"),
        (interacting, table.where(jz=1), f"$S^z$ = 0, from the middle {MIDDLE} sites"),
    ]
    keys = []
    for n, (ax, rows, text) in enumerate(curves):
        color, marker = style.nth_look(n)
        ax.errorbar(1 / rows["L"], rows["gamma"], rows["error"], color=color, marker=marker)
        keys.append(style.key(text, color, marker=marker))
    free.set(ylabel=r"$\gamma$", title=f"free fermions, $W$ = {DISORDER}")
    interacting.set(
        ylabel=rf"$\gamma - \gamma(L = {MIDDLE})$", title=f"$J_z$ = 1, $W$ = {DISORDER}"
    )
    for ax in (free, interacting):
        ax.set(xlabel="$1/L$", xlim=(-0.002, 0.065))
    style.legend(figure, keys)
    return figure


if __name__ == "__main__":
    ensembles = [middle_sites(Path(sys.argv[1]), sz) for sz in range(LARGEST_SZ + 1)]
    ratio, error = tail_of_the_entropy(ensembles, 30)
    print(f"P(S > {TAIL}) at L = 30 is {ratio:.2f} ± {error:.2f} of that at L = {MIDDLE}.")
    numbers, stem = tabulate(ensembles), Path(__file__).parent / "figures/sz_constraint"
    numbers.write_csv(stem.with_suffix(".csv"))
    with rc_context(style.RC):
        draw(numbers).savefig(stem.with_suffix(".png"))
