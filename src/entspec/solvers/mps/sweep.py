"""An MPS in mixed gauge, and the move of its centre from one bond to the next."""

from collections.abc import Callable

import numpy as np

from entspec.arrays import Array
from entspec.model.chain import Chain
from entspec.solvers.mps.local import LocalProblem
from entspec.solvers.mps.side import Blocks, Growth, end_of_chain
from entspec.solvers.mps.team import Team
from entspec.solvers.svd import svd

Update = Callable[[LocalProblem, Array, int], Array]  # the int: sites left of the bond


def product_state(spins: Array) -> tuple[Blocks, list[Blocks]]:
    """θ on the first bond and the tensors from the right end inwards, for spins of 0 and 1."""
    charges = np.cumsum(spins[::-1]).tolist()
    one = np.ones((1, 1))
    return {int(spins[0]): one}, [{q: one} for q in charges[:-2]]


class Sweeper:
    """Always sweeps to the right: at the end of a sweep the chain is mirrored."""

    def __init__(
        self, chain: Chain, team: Team, theta: Blocks, tensors: list[Blocks], mirrored: bool
    ) -> None:
        self.chain, self.team, self.theta, self.mirrored = chain, team, theta, mirrored
        self.left = [end_of_chain(self.fields[0])]
        self.right = [end_of_chain(self.fields[-1])]
        for tensor, field in zip(tensors, self.fields[-2:0:-1], strict=True):
            self.right.append(Growth(self.right[-1], tensor, field, chain, team).side())

    @property
    def fields(self) -> Array:
        return self.chain.fields[::-1] if self.mirrored else self.chain.fields

    def problem(self) -> LocalProblem:
        return LocalProblem(self.left[-1], self.right[-1], self.chain, self.team)

    def split(self, chi: int, cutoff: float) -> tuple[Blocks, Blocks, Blocks]:
        """θ ≈ A·C with A an isometry: the χ largest Schmidt values with λ above the cutoff."""

        def decompose(q: int) -> tuple[Array, Array]:
            return svd(self.theta[q])[:2]

        costs = {q: block.size * min(block.shape) for q, block in self.theta.items()}
        parts = self.team.map(decompose, costs)
        values = np.concatenate([s for _, s in parts.values()])
        charges = np.concatenate([np.full(len(s), q) for q, (_, s) in parts.items()])
        best = np.argsort(-values, kind="stable")[:chi]
        best = best[values[best] ** 2 > cutoff * (values @ values)]
        norm = np.sqrt(np.sum(values[best] ** 2))
        kept = {q: n for q, n in enumerate(np.bincount(charges[best]).tolist()) if n}
        tensor = {q: np.ascontiguousarray(parts[q][0][:, :n]) for q, n in kept.items()}
        centre = {q: a.T @ self.theta[q] / norm for q, a in tensor.items()}
        return tensor, centre, {q: parts[q][1][:n] / norm for q, n in kept.items()}

    def step(self, tensor: Blocks, centre: Blocks) -> Growth:
        """Move one site to the right: the right side's edge spin joins the left side."""
        growth = Growth(self.left[-1], tensor, self.fields[len(self.left)], self.chain, self.team)
        self.left.append(growth.side())
        passed, up = self.right.pop(), self.chain.up
        self.theta = {}
        for q in growth.charges:
            if (b := passed.tensor.get(up - q)) is not None:  # [next right side, bond]
                halves = []
                if q in centre:
                    halves.append(centre[q][:, : passed.down[up - q]])
                if q - 1 in centre:
                    halves.append(centre[q - 1][:, passed.down[up - q + 1] :])
                self.theta[q] = np.concatenate(halves) @ b.T
        return growth

    def turn(self) -> None:
        self.left, self.right, self.mirrored = self.right, self.left, not self.mirrored
        self.theta = {self.chain.up - q: self.theta[q].T.copy() for q in sorted(self.theta)[::-1]}

    def sweep(self, update: Update, chi: int, cutoff: float) -> list[Blocks]:
        """Update each bond once. Returns the Schmidt values met, in the order of the sweep."""
        schmidt = []
        while True:
            problem = self.problem()
            bond = len(self.right if self.mirrored else self.left)
            x = update(problem, problem.flatten(self.theta), bond)
            self.theta = problem.blocks(x / np.sqrt(problem.dot(x, x)))
            tensor, centre, values = self.split(chi, cutoff)
            schmidt.append(values)
            if len(self.right) == 1:
                self.turn()
                return schmidt
            self.step(tensor, centre)

    def variance(self) -> float:
        """Good enough to steer by. `measure` gives the one that is reported."""
        problem = self.problem()
        x = problem.flatten(self.theta)
        energy = problem.energy(x)
        return abs(problem.dot(x, problem.squared(x, energy)))
