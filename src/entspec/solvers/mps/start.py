"""Product states to sweep from. A spin is 0 (down) or 1 (up)."""

import numpy as np

from entspec.arrays import Array
from entspec.model.chain import Chain
from entspec.model.disorder import uniform_numbers
from entspec.solvers.mps.side import couplings_of


def random_spins(chain: Chain, start: int) -> Array:
    """Random spins [site] with the chain's Sz, fixed by its fields and the number of the start."""
    key = chain.fields.astype("<f8").tobytes() + f" start {start}".encode()
    return (np.argsort(uniform_numbers(key, chain.length)) < chain.up).astype(int)


def energy_of(chain: Chain, spins: Array) -> float:
    """⟨H⟩ of a product state."""
    z = 2 * spins - 1
    return float(chain.fields @ z + couplings_of(chain)[:, 1] @ (z[:-1] * z[1:]) / 2)


def extreme_spins(chain: Chain, sign: int) -> Array:
    """The product state of the lowest (sign −1) or highest energy, by dynamic programming."""
    ising, z = couplings_of(chain)[:, 1] / 2, np.array([-1, 1])
    best = np.full((chain.length, chain.up + 2, 2), -np.inf)  # [site, up spins so far, its spin]
    best[0, [0, 1], [0, 1]] = sign * chain.fields[0] * z
    for site in range(1, chain.length):
        for spin in (0, 1):
            before = (best[site - 1] + sign * ising[site - 1] * z * z[spin]).max(axis=1)
            in_field = sign * chain.fields[site] * z[spin]
            best[site, spin:, spin] = before[: len(before) - spin] + in_field
    spins, up, pull = np.zeros(chain.length, int), chain.up, 0.0
    for site in reversed(range(chain.length)):
        spins[site] = (best[site, up] + pull * z).argmax()
        up, pull = up - spins[site], sign * ising[site - 1] * z[spins[site]]
    return spins


def _steer(chain: Chain, spins: Array, target: float) -> Array:
    """Swap an up and a down spin for as long as that brings the energy nearer the target."""
    spins, ising = spins.copy(), couplings_of(chain)[:, 1] / 2
    between = np.diag(ising, 1) + np.diag(ising, -1)
    while 0 < chain.up < chain.length:
        z, miss = 2 * spins - 1, energy_of(chain, spins) - target
        flip = -2 * z * (chain.fields + between @ z)  # what flipping one spin adds
        ups, downs = np.flatnonzero(spins), np.flatnonzero(1 - spins)
        misses = np.abs(miss + flip[ups, None] + flip[downs] - 4 * between[np.ix_(ups, downs)])
        if misses.min() >= abs(miss) - chain.degenerate_gap:
            break
        a, b = np.unravel_index(misses.argmin(), misses.shape)
        spins[ups[a]], spins[downs[b]] = 0, 1
    return spins


def spins_near(chain: Chain, spins: Array, target: float, tolerance: float) -> Array:
    """A product state near the target: from `spins` if that serves, or else from an extreme."""

    def miss(candidate: Array) -> float:
        return abs(energy_of(chain, candidate) - target)

    extremes = [extreme_spins(chain, sign) for sign in (-1, 1)]
    nearby, *others = (_steer(chain, start, target) for start in (spins, *extremes))
    at_an_edge = min(map(miss, extremes)) <= tolerance
    return min([nearby, *others], key=miss) if at_an_edge or miss(nearby) > tolerance else nearby
