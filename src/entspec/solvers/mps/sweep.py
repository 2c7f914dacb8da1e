"""An MPS in mixed gauge, and the move of its centre from one bond to the next.

The two-site sweep is that of DMRG: Schollwöck, Ann. Phys. 326, 96 (2011), section 6.
"""

from collections.abc import Callable
from copy import copy

import numpy as np

from entspec.arrays import Array
from entspec.linalg.svd import svd
from entspec.linalg.team import Team
from entspec.model.chain import Chain
from entspec.solvers.mps.local import LocalProblem
from entspec.solvers.mps.side import Blocks, Growth, couplings_of, end_of_chain, with_one_more_spin

# (problem, θ, the last hint, sites left of the bond) → (θ', the next hint)
Update = Callable[[LocalProblem, Array, Array | None, int], tuple[Array, Array | None]]
# θ on the first bond, and the tensors from the right end inwards
Start = tuple[Blocks, list[Blocks]]


def product_state(spins: Array) -> Start:
    """The start that is a product of these spins, each 0 (down) or 1 (up)."""
    charges = np.cumsum(spins[::-1]).tolist()
    one = np.ones((1, 1))
    return {int(spins[0]): one}, [{q: one} for q in charges[:-2]]


def largest(schmidt: Blocks, chi: int, cutoff: float) -> dict[int, int]:
    """How many of each charge are among the χ largest Schmidt values, with λ above the cutoff."""
    values = np.concatenate(list(schmidt.values()))
    charges = np.concatenate([np.full(len(s), q) for q, s in schmidt.items()])
    best = np.argsort(-values, kind="stable")[:chi]
    best = best[values[best] ** 2 > cutoff * (values @ values)]
    return {q: n for q, n in enumerate(np.bincount(charges[best]).tolist()) if n}


class Sweeper:
    """An MPS with θ at one bond.

    It always moves to the right: at the end, the chain is mirrored.
    """

    def __init__(
        self, chain: Chain, team: Team, theta: Blocks, tensors: list[Blocks], mirrored: bool
    ) -> None:
        self.chain, self.team, self.theta, self.mirrored = chain, team, theta, mirrored
        self._couplings = couplings_of(chain)
        self.left = [end_of_chain(self.fields[0])]
        self.right = [end_of_chain(self.fields[-1])]
        inwards = zip(tensors, self.fields[-2:0:-1], self.couplings[:0:-1], strict=True)
        for tensor, field, bond in inwards:
            self.right.append(Growth(self.right[-1], tensor, field, bond, team).side())

    def for_team(self, team: Team) -> "Sweeper":
        """A copy for these workers, whose moves leave this one as it is."""
        other = copy(self)
        other.team, other.left, other.right = team, list(self.left), list(self.right)
        return other

    @property
    def fields(self) -> Array:
        return self.chain.fields[::-1] if self.mirrored else self.chain.fields

    @property
    def couplings(self) -> Array:
        return self._couplings[::-1] if self.mirrored else self._couplings

    def problem(self) -> LocalProblem:
        bond = self.couplings[len(self.left) - 1]
        return LocalProblem(self.left[-1], self.right[-1], self.chain, bond, self.team)

    def split(
        self, chi: int, cutoff: float, hint: Blocks | None = None
    ) -> tuple[Blocks, Blocks, Blocks]:
        """θ ≈ A·C with A an isometry: the χ largest Schmidt values with λ above the cutoff.

        With a hint φ, these are of the mixture θθᵀ + φφᵀ, so that A holds both states. This
        is DMRG's way to target two states at once: White, Phys. Rev. B 48, 10345 (1993).
        """

        def decompose(q: int) -> tuple[Array, Array]:
            return svd(np.hstack([self.theta[q], hint[q]]) if hint else self.theta[q])[:2]

        costs = {q: block.size * min(block.shape) for q, block in self.theta.items()}
        parts = self.team.map(decompose, costs)
        kept = largest({q: s for q, (_, s) in parts.items()}, chi, cutoff)
        tensor = {q: np.ascontiguousarray(parts[q][0][:, :n]) for q, n in kept.items()}
        centre = {q: a.T @ self.theta[q] for q, a in tensor.items()}
        norm = np.sqrt(sum(np.vdot(c, c) for c in centre.values()))
        centre = {q: c / norm for q, c in centre.items()}
        return tensor, centre, {q: parts[q][1][:n] / norm for q, n in kept.items()}

    def _on_next_bond(self, centre: Blocks) -> Blocks:
        """C·B, with B the right side's tensor, whose edge spin joins the left side."""
        passed, up, theta = self.right[-1], self.chain.up, {}
        for q in with_one_more_spin(centre):
            if (b := passed.tensor.get(up - q)) is not None:  # [next right side, bond]
                halves = []
                if q in centre:
                    halves.append(centre[q][:, : passed.down[up - q]])
                if q - 1 in centre:
                    halves.append(centre[q - 1][:, passed.down[up - q + 1] :])
                theta[q] = np.concatenate(halves) @ b.T
        return theta

    def step(self, tensor: Blocks, centre: Blocks) -> Growth:
        """Move one site to the right."""
        site = len(self.left)
        field, bond = self.fields[site], self.couplings[site - 1]
        growth = Growth(self.left[-1], tensor, field, bond, self.team)
        self.theta = self._on_next_bond(centre)
        self.left.append(growth.side())
        self.right.pop()
        return growth

    def turn(self) -> None:
        """Mirror the chain."""
        self.left, self.right, self.mirrored = self.right, self.left, not self.mirrored
        self.theta = {self.chain.up - q: self.theta[q].T.copy() for q in sorted(self.theta)[::-1]}

    def sweep(
        self, update: Update, chi: int, cutoff: float | Callable[[int], float], mix: bool = False
    ) -> list[Blocks]:
        """Update each bond once. Returns the Schmidt values met, in the order of the sweep.

        An update may pass a hint to the next one: a vector along which M is small. With `mix`,
        the kept states hold the hint too, and the values are those of the mixture.
        """
        schmidt, hint = [], None
        while True:
            problem = self.problem()
            bond = len(self.right if self.mirrored else self.left)
            y = problem.flatten(hint) if hint else None
            x, y = update(problem, problem.flatten(self.theta), y, bond)
            self.theta = problem.blocks(x / np.sqrt(problem.dot(x, x)))
            hint = None if y is None else problem.blocks(y)
            least = cutoff(bond) if callable(cutoff) else cutoff
            tensor, centre, values = self.split(chi, least, hint if mix else None)
            schmidt.append(values)
            if len(self.right) == 1:
                self.turn()
                return schmidt
            if hint:
                hint = self._on_next_bond({q: a.T @ hint[q] for q, a in tensor.items()})
            self.step(tensor, centre)

    def moments(self) -> tuple[float, float]:
        """Energy and variance, to steer by. The leaks round at about 1e-16; `measure` does not."""
        problem = self.problem()
        x = problem.flatten(self.theta)
        energy = problem.energy(x)
        return self.team.agree((energy, abs(problem.dot(x, problem.squared(x, energy)))))
