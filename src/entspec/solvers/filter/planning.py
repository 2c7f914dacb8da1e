"""The sizes that a solve of the filter works with, and what it costs."""

from math import ceil, exp, log, pi, sqrt
from typing import NamedTuple

import numpy as np

from entspec.core.operator import Z
from entspec.core.space import SzSpace
from entspec.model.chain import Chain
from entspec.solvers import dense
from entspec.solvers.base import Problem, eigenvector_size
from entspec.solvers.filter.scaled import hop_width
from entspec.solvers.filter.search import LEAST_STEPS, pace_of
from entspec.solvers.plan import BYTES_PER_CORE, Plan
from entspec.solvers.tiles.price import kernel_bytes, matrix_entries, seconds_a_product

NAME = "filter"
STATES_A_WINDOW = 40  # at most
_LEVELS_A_STATE, _SCATTER = 7, 3  # a window has room for so many standard deviations of the count
_FEWEST_LEVELS, _MOST_LEVELS = 60, 300  # in a window
_BALANCE = 1.9  # times (states · dimension)^⅓ levels: more cost more to keep orthogonal
_ROOM = 6.5  # configurations for each level of a window
_SMALLEST = 900  # configurations; fewer leave no room for a window
_LEAST_BLOCK = 4

# Fits of the work, which benchmarks/products.py checks.
_TYPICAL_M = 2.6  # on a state at the target, in units of `hop_width`
_EDGE = 0.85  # of what the extreme of so many Gaussian numbers would be
_TERMS = 3.8  # of the peak, times the window's levels, over their density
_SPARE_BLOCKS = 12  # of Lanczos vectors, for the count of levels and the start of the first run
_CORRECTING, _CORRECTING_EXTENDED = 21, 52  # products for a state, in units of the peak's terms
_REACHED, _OVERLAP = 0.2, 1.4  # states for each level of a window; and how often one is found
_SECONDS_A_PAIR = 3e-10  # for a row of two Lanczos vectors
_SECONDS_A_WINDOW, _SECONDS_A_CHECK = 0.1, 1.5e-9  # the latter times the cube of their number
_SECONDS_AN_ENTRY = 5e-8  # of H, for all the residuals of a state
_BYTES_AN_ENTRY, _BYTES_A_WORKER = 45, 100  # the latter for each configuration
_COPIES = 5  # of the states, while they are joined, checked and measured
_SECONDS_A_CORE = 4 * 3600  # a longer solve asks a study for more cores


def window_size(dimension: int, states: int) -> int:
    """The levels of A in the window for so many states. More make the corrections shorter."""
    needed = _LEVELS_A_STATE * (states + _SCATTER * sqrt(states))
    best = _BALANCE * (states * dimension) ** (1 / 3)
    return int(min(max(needed, best, _FEWEST_LEVELS), _MOST_LEVELS, dimension / _ROOM))


def block_size(workers: int) -> int:
    """The vectors that are filtered at once: as many for each worker."""
    return workers * ceil(_LEAST_BLOCK / workers)


def _density_of_a(problem: Problem) -> float:
    """The levels of A for each unit of μ near 0, if those of H form a Gaussian."""
    chain, request, n = problem.chain, problem.request, problem.dimension
    of_fields = max(chain.fields.var(), 4 / 3 * (problem.field_sum / chain.length) ** 2)
    others = (chain.operator - sum(h * Z(i) for i, h in enumerate(chain.fields))).merged.terms
    hops, ising = hop_width(chain), sum(abs(c) ** 2 for s, c in others if s.signs and not s.flips)
    width = sqrt(of_fields * chain.length + ising + hops**2)
    edge = _EDGE * sqrt(2 * log(n))  # of the spectrum, in widths
    if request.energy_density is None:
        distance = min(abs(request.target - _mean_energy(chain)) / width, edge)
    else:
        distance = abs(2 * request.energy_density - 1) * edge
    return _TYPICAL_M * hops * n * exp(-(distance**2) / 2) / (sqrt(2 * pi) * width)


def _mean_energy(chain: Chain) -> float:
    """The trace of H over the dimension, without what products of three or more σᶻ add to it."""
    means = {0: 1.0}  # of a product of σᶻ on so many sites
    if isinstance(chain.space, SzSpace):
        length, moment = chain.length, 2 * chain.space.sz
        means |= {1: moment / length, 2: (moment**2 - length) / (length * (length - 1))}
    diagonal = (term for term in chain.operator.terms if not term[0].flips)
    return sum(c.real * means.get(string.signs.bit_count(), 0) for string, c in diagonal)


class Work(NamedTuple):
    """What a solve takes, by estimate."""

    windows: int
    levels: int  # of A, in each window
    vectors: float  # of Lanczos, in each window
    products: float  # of A with a vector, in all. Workers that wait count as if they made some


def work(problem: Problem) -> Work:
    states, workers = problem.request.states, problem.ranks * problem.threads
    levels = window_size(problem.dimension, min(states, STATES_A_WINDOW))
    reached = min(_REACHED * levels, STATES_A_WINDOW)
    windows = 1 if states <= reached else 1 + ceil(_OVERLAP * (states / reached - 1) + 1)
    terms = _TERMS * _density_of_a(problem) / levels
    pace = pace_of(terms, problem.dimension, levels)
    vectors = pace.vectors * levels + _SPARE_BLOCKS * block_size(workers)
    corrected = workers * ceil(min(states, reached) / workers)
    correcting = _CORRECTING_EXTENDED if problem.request.is_extended else _CORRECTING
    series = correcting * corrected + LEAST_STEPS * block_size(workers)
    return Work(windows, levels, vectors, windows * terms * (vectors + series))


def plan(problem: Problem) -> Plan:
    n, k, workers = problem.dimension, problem.request.states, problem.ranks * problem.threads
    if n < _SMALLEST or 3 * k >= n:
        return dense.plan(problem)
    entries = matrix_entries(problem)
    matrix, results = _BYTES_AN_ENTRY * entries, _COPIES * 8 * k * eigenvector_size(problem)
    if not entries:
        return Plan(NAME, 1e-7 * n * k, 100 * n + results, "lower L or states")
    windows, levels, vectors, products = work(problem)
    each_window = (
        _SECONDS_A_WINDOW + (n * _SECONDS_A_PAIR + vectors * _SECONDS_A_CHECK) * vectors**2
    )
    by_first = windows * min(k, STATES_A_WINDOW) * _SECONDS_AN_ENTRY * entries
    seconds = (
        products * seconds_a_product(problem, np.float32)
        + windows * each_window
        + workers * by_first
    )
    basis = 4 * n * (2 * vectors + levels)  # with the companions, and the window made of both
    memory = matrix + kernel_bytes(problem) + basis + results + _BYTES_A_WORKER * n * workers
    remedy = "lower L or states, or spread one solve over several nodes (ranks-per-realization)"
    cores = max(int(memory / BYTES_PER_CORE), int(seconds / _SECONDS_A_CORE), 1)
    return Plan(NAME, seconds, memory, remedy, best_cores=cores if problem.ranks == 1 else 1)
