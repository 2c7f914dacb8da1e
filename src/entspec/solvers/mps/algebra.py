"""Sums, overlaps and truncation of whole states, which need not be normalized.

A state is a list of sites, from the end of the chain where a Sweeper's right side begins. A site
holds a matrix [bond before, bond after] for each (up spins before it, its own spin).
"""

from collections import Counter
from collections.abc import Hashable
from itertools import pairwise

import numpy as np
from scipy.linalg import qr

from entspec.arrays import Array
from entspec.solvers.mps.side import Blocks, Growth
from entspec.solvers.mps.sweep import Sweeper, largest
from entspec.solvers.mps.team import Team
from entspec.solvers.svd import svd

Site = dict[tuple[int, int], Array]
State = list[Site]
_Link = tuple[Hashable, Hashable, Site]  # the channels before and after, and the matrices
_ONE = np.ones((1, 1))


def _stacked(site: Site) -> Blocks:
    """[bond before ⊗ down, then ⊗ up; bond after], by the charge after the site."""
    return {
        q: np.concatenate([site[key] for key in ((q, 0), (q - 1, 1)) if key in site])
        for q in sorted({q + spin for q, spin in site})
    }


def _unstacked(tensor: Blocks, down: dict[int, int]) -> Site:
    """In row-major order, which a message between ranks keeps: the order decides the rounding."""
    halves = {q: np.split(np.ascontiguousarray(block), [down[q]]) for q, block in tensor.items()}
    return {(q - s, s): half for q in halves for s, half in enumerate(halves[q]) if len(half)}


def state_of(sweeper: Sweeper) -> State:
    """Between two sweeps. Every site but the last two is an isometry."""
    up, sides = sweeper.chain.up, sweeper.right
    tensors = [side.tensor for side in sides[1:]] + [
        {up - q: t.T for q, t in sweeper.theta.items()}
    ]
    state = [_unstacked(tensor, side.down) for tensor, side in zip(tensors, sides, strict=True)]
    return [*state, {(up - spin, spin): _ONE for spin in sweeper.theta}]


def sweeper_of(state: State, like: Sweeper, team: Team) -> Sweeper:
    """For a state as `truncated` leaves it."""
    before = _stacked(state[-2])
    theta = {spin: (before[q] @ last).T.copy() for (q, spin), last in state[-1].items()}
    norm = np.sqrt(sum(np.vdot(block, block) for block in theta.values()))
    theta = {q: theta[q] / norm for q in sorted(theta)}
    return Sweeper(like.chain, team, theta, list(map(_stacked, state[:-2])), like.mirrored)


def backwards(state: State) -> State:
    up = sum(next(iter(state[-1])))
    return [{(up - q - s, s): a.T for (q, s), a in site.items()} for site in reversed(state)]


def _factors(tensor: Blocks, chi: int | None, cutoff: float) -> dict[int, tuple[Array, Array]]:
    """An isometry and the rest. With a χ, these keep the largest singular values only."""
    if chi is None:
        return {q: qr(a, mode="economic", check_finite=False) for q, a in tensor.items()}
    parts = {q: svd(a) for q, a in tensor.items()}
    kept = largest({q: s for q, (_, s, _) in parts.items()}, chi, cutoff)
    return {
        q: (u[:, :n], s[:n, None] * v[:n]) for q, (u, s, v) in parts.items() if (n := kept.get(q))
    }


def _orthogonalized(sites: State, chi: int | None = None, cutoff: float = 0.0) -> State:
    """The norm ends in the last site."""
    state, site = [], sites[0]
    for following in sites[1:]:
        parts = _factors(_stacked(site), chi, cutoff)
        down = {q: len(site.get((q, 0), ())) for q in parts}
        state.append(_unstacked({q: isometry for q, (isometry, _) in parts.items()}, down))
        site = {(q, s): parts[q][1] @ a for (q, s), a in following.items() if q in parts}
    return [*state, site]


def truncated(state: State, chi: int, cutoff: float = 0.0) -> State:
    """To the χ largest Schmidt values of each bond, with λ above the cutoff."""
    return _orthogonalized(backwards(_orthogonalized(backwards(state))), chi, cutoff)


def overlap(state: State, other: State) -> float:
    product = {0: _ONE}
    for own, theirs in zip(state, other, strict=True):
        before, product = product, {}
        for (q, s), a in own.items():
            if q in before and (q, s) in theirs:
                product[q + s] = product.get(q + s, 0) + a.T @ before[q] @ theirs[q, s]
    return float(sum(block.item() for block in product.values()))


def _joined(links: list[list[_Link]]) -> State:
    """The sum over all paths through the links of each site. A bond holds its channels in turn."""
    places: list[dict[tuple[int, Hashable], slice]] = [{} for _ in range(len(links) + 1)]
    sizes: list[Counter[int]] = [Counter() for _ in places]

    def place(bond: int, q: int, channel: Hashable, size: int) -> slice:
        if (q, channel) not in places[bond]:
            places[bond][q, channel] = slice(sizes[bond][q], sizes[bond][q] + size)
            sizes[bond][q] += size
        return places[bond][q, channel]

    placed = [
        [
            (q, s, place(i, q, before, len(a)), place(i + 1, q + s, after, a.shape[1]), a)
            for before, after, site in own
            for (q, s), a in site.items()
        ]
        for i, own in enumerate(links)
    ]
    state = []
    for parts, (m, n) in zip(placed, pairwise(sizes), strict=True):
        state.append({(q, s): np.zeros((m[q], n[q + s])) for q in m for s in (0, 1) if n[q + s]})
        for q, s, rows, columns, a in parts:
            state[-1][q, s][rows, columns] += a
    return state


def combination(terms: list[tuple[float, State]]) -> State:
    """Σ weight × state. The bond dimensions add up."""
    links: list[list[_Link]] = [[] for _ in terms[0][1]]
    for k, (weight, (first, *inner, last)) in enumerate(terms):
        links[0].append((None, k, {key: weight * a for key, a in first.items()}))
        for own, site in zip(links[1:-1], inner, strict=True):
            own.append((k, k, site))
        links[-1].append((k, None, last))
    return _joined(links)


def residual(sweeper: Sweeper) -> State:
    """(H − ⟨H⟩)ψ, in the orthogonal parts that `measure` describes.

    Each part follows the sides up to the bond where it leaks out of them, and from there is ψ.
    One rank computes all of it.
    """
    problem, up, sides = sweeper.for_team(Team()).problem(), sweeper.chain.up, sweeper.right
    theta, state = problem.flatten(sweeper.theta), state_of(sweeper)
    inside = problem.blocks(problem.shifted_h(theta, problem.energy(theta)))

    def from_side_before(i: int, tensor: Blocks) -> Site:
        kept = sides[i].tensor or {0: _ONE}
        return {(q, s): kept[q] @ a for (q, s), a in _unstacked(tensor, sides[i].down).items()}

    links: list[list[_Link]] = []
    for i, side in enumerate(sides):
        if side is sides[-1]:
            own = [("side", "ψ", from_side_before(i, {up - q: t.T for q, t in inside.items()}))]
        else:
            own = [("side", "side", from_side_before(i, {q: np.eye(side.size(q)) for q in side.h}))]
        if i:
            field, bond = sweeper.fields[-1 - i], sweeper.couplings[-i]
            growth = Growth(sides[i - 1], side.tensor, field, bond, Team())
            leaks = {q: growth.split(q)[1] @ a for q, a in _stacked(state[i]).items()}
            down = {q: sides[i - 1].size(q) for q in leaks}
            own += [("side", "ψ", _unstacked(leaks, down)), ("ψ", "ψ", state[i])]
        links.append(list(own))
    return _joined([*links, [("ψ", None, state[-1])]])
