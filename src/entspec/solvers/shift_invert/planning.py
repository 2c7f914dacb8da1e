"""The plan of a shift-invert solve: every choice of method is made here, and priced."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.core.pauli import sites_of
from entspec.core.space import Space, SzSpace
from entspec.errors import InputError
from entspec.model.chain import is_xxz
from entspec.solvers import dense
from entspec.solvers.base import Problem, Request, why_too_long
from entspec.solvers.plan import BYTES_PER_CORE, Plan
from entspec.solvers.shift_invert import helper, options, petsc
from entspec.solvers.shift_invert.grading import (
    Flips,
    flips_of,
    layer_sizes,
    sizes_in_one_sz,
    sizes_of_cube,
)

NAME = "shift-invert"
LAYERS, BOTH_ENDS, MUMPS, SUPERLU = "levels", "levels from both ends", "mumps", "superlu"
BLOCK_LANCZOS, SLEPC, ARPACK = "block Lanczos", "SLEPc", "ARPACK"

_WIDEST = 0.3  # a layer with a larger share of the states is left to a sparse factorization
_ALWAYS_NARROW = 2000  # states in a layer
_FEWEST_LAYERS = 5  # that leave something for each of two ends
_FEWEST_FOR_THREADS = 10_000  # configurations; below that, handing over costs more than it gains
_MANY_STATES = 25  # from here on, blocks of vectors pay,
_FEWEST_FOR_BLOCKS, _ROOM_FOR_BLOCKS = 10_000, 20  # given these configurations: all, and a state
_IF_FILLED = 2000, 8  # configurations and states from which they pay, for MUMPS without an Sz
_LEAST_SLICE = 60  # states
_ORTHOGONALIZING = 2.5e-9  # seconds for each configuration and pair of states


class _Libraries(NamedTuple):
    """What PETSc has, and what the user's options for it ask for."""

    has_slepc: bool
    has_mumps: bool
    asks_for_slepc: bool = False
    asks_for_mumps: bool = False


def _ask_petsc() -> _Libraries:
    with petsc.one_at_a_time, options.adopted():
        asked = options.steer_slepc(), bool(options.factorization())
        return _Libraries(petsc.available(), petsc.has_mumps(), *asked)


def _libraries(problem: Problem) -> _Libraries:
    """What PETSc has. Asking starts MPI, so a plan for a later run assumes that it has MUMPS."""
    if not petsc.is_installed():
        return _Libraries(False, False)
    if petsc.runs_here() or (problem.runs_now and problem.ranks > 1):
        return _ask_petsc()
    if problem.runs_now or options.may_be_given():
        return helper.call(_ask_petsc)
    return _Libraries(True, True)


def guards(request: Request) -> int:
    """How many states are found beyond those asked for. They open a gap to the unknown levels."""
    return 3 + request.states // (2 if request.is_extended else 10)


def why_unsupported(problem: Problem) -> str | None:
    if too_long := why_too_long(problem):
        return too_long
    if problem.request.backend == LAYERS and _layers(problem) is None:
        odd_loop = "a loop of an odd number of bonds, as j2 or an odd ring has"
        return f"backend levels cannot take {odd_loop if is_xxz(problem.chain) else 'these terms'}"
    return None


def _layers(problem: Problem) -> Array | None:
    return layer_sizes(problem.space, flips_of(problem.chain))


def _factorizations(problem: Problem, libraries: _Libraries) -> tuple[str, ...]:
    """The back ends to try, in order."""
    wanted, ranks = problem.request.backend, problem.ranks
    sizes = _layers(problem)
    sparse = (MUMPS,) if libraries.has_mumps else (SUPERLU,) if ranks == 1 else ()
    if wanted == MUMPS or ranks > 2 or (wanted == "auto" and libraries.asks_for_mumps):
        chosen = sparse if libraries.has_mumps else ()
    elif sizes is not None and (
        wanted == LAYERS or sizes.max() <= max(_WIDEST * problem.dimension, _ALWAYS_NARROW)
    ):
        shared = ranks > 1 or (problem.threads > 1 and problem.dimension >= _FEWEST_FOR_THREADS)
        first = BOTH_ENDS if shared and len(sizes) >= _FEWEST_LAYERS else LAYERS
        return (first,) if wanted == LAYERS else (first, *sparse)
    else:
        chosen = sparse
    if not chosen:
        raise InputError(
            "the mumps back end, which also shares one shift-invert solve among many ranks, "
            "needs PETSc with MUMPS; `entspec doctor` says how to get it"
        )
    return chosen


def _krylov(dimension: int, states: int, libraries: _Libraries, is_filled: bool) -> tuple[str, ...]:
    """The Krylov methods to try, in order. Factors that are filled in make blocks pay sooner."""
    general = SLEPC if libraries.has_slepc else ARPACK
    fewest, least_states = _IF_FILLED if is_filled else (_FEWEST_FOR_BLOCKS, _MANY_STATES)
    many = states >= least_states and dimension >= max(fewest, _ROOM_FOR_BLOCKS * states)
    return (BLOCK_LANCZOS, general) if many and not libraries.asks_for_slepc else (general,)


def _fill(space: Space, flips: Flips) -> float:
    """MUMPS's fronts beside those of an open chain, or without an Sz of a transverse field.

    They grow with the bonds that a cut meets, or else with the flips for each site.
    """
    if not isinstance(space, SzSpace):
        return float(np.clip(len(flips) / space.length, 1, 4) ** 0.4)
    pairs, length = list(map(sites_of, flips)), space.length
    crossing = [sum(min(pair) < cut <= max(pair) for pair in pairs) for cut in range(1, length)]
    return float(np.clip(max(crossing), 1, 16) ** 0.66)


class _Price(NamedTuple):
    """The cost of a factorization, from fits."""

    seconds: float
    seconds_a_solve: float
    bytes: float
    widest: float  # the states in the largest layer


@lru_cache(maxsize=256)
def _price(space: Space, flips: Flips, by_layers: bool) -> _Price:
    sizes = layer_sizes(space, flips) if by_layers else None
    if sizes is None and isinstance(space, SzSpace):  # MUMPS is priced beside the simplest model
        sizes = sizes_in_one_sz(np.arange(space.length), space.up)
    elif sizes is None:
        sizes = sizes_of_cube(space.dimension, space.dimension.bit_length() - 1)
    n, squares = float(sizes.sum()), float((sizes[::2] ** 2).sum())
    factorize = float((sizes[::2] ** 3).sum()) / 40e9 + 8e-9 * squares
    solve, stored = 4e-10 * squares + 1.2e-7 * n, 4.2 * squares
    if not by_layers:
        more = _fill(space, flips) ** 2
        factorize, solve = 9 * more**1.1 * factorize, 5 * more * solve
        stored = min(22 * more * squares, 8 * n**2)
    return _Price(factorize, solve, stored, sizes.max())


def _slice_size(problem: Problem, factor: _Price) -> int | None:
    """The states in a slice, or None for no slices.

    At this size, keeping the states of one shift orthogonal costs one factorization.
    """
    size = max((factor.seconds / (_ORTHOGONALIZING * problem.dimension)) ** 0.5, _LEAST_SLICE)
    return int(size) if 2 * size < problem.request.states else None


def plan(problem: Problem) -> Plan:
    request, n, flips = problem.request, float(problem.dimension), flips_of(problem.chain)
    if 3 * (request.states + guards(request)) >= n:  # no room for a Krylov space
        return dense.plan(problem)
    libraries = _libraries(problem)
    factorizations = _factorizations(problem, libraries)
    by_layers = factorizations[0] in (LAYERS, BOTH_ENDS)
    factor = _price(problem.space, flips, by_layers)
    size = None if libraries.asks_for_slepc else _slice_size(problem, factor)

    k, extended = size or request.states, request.is_extended
    solves = 50 + 1.5 * k + (40 + 6 * k if extended else 0)
    each = 4e-3 + factor.seconds + solves * factor.seconds_a_solve + _ORTHOGONALIZING * n * k**2
    squares = (2 if factorizations[0] == BOTH_ENDS else 1) * 16 * factor.widest**2
    vectors = 8 * n * (30 + (12 if extended else 8) * request.states)  # slices may have to give up
    memory = factor.bytes + max(vectors, squares) + (100 + 10 * len(flips)) * n
    whole = Plan(
        NAME,
        each * (1.2 * request.states / size if size else 1),
        memory,
        "lower L or states, or spread one solve over several nodes (ranks-per-realization above 2)",
        factorizations=factorizations,
        krylov=_krylov(
            problem.dimension, k, libraries, not (by_layers or isinstance(problem.space, SzSpace))
        ),
        slice_size=size,
    )
    if not flips:  # H is diagonal
        return replace(whole, factorizations=(), krylov=(), slice_size=None)
    if not by_layers:
        return whole
    cores = 2 * int(memory / (2 * BYTES_PER_CORE))  # as many for each end
    return replace(whole, spillable=factor.bytes, best_cores=max(cores, 1), best_ranks=2)
