"""ψ = a + ib in steps of Δ, by the real series of series.py.

A step takes two series, one for a and one for b. But H is real, so that

    ψ(t + Δ) = 2 e^(−iHΔ) a(t) − ψ(t − Δ)*.

A step as long as the one before it, an *echo*, therefore takes one series. So does the first, if
b = 0. A long way between two times is cut into equal steps, to make use of that.

A complex H has no echoes. It acts on a and b together, as a real matrix of twice the size.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from logging import getLogger
from math import ceil

import numpy as np

from entspec import runtime
from entspec.errors import SolverError
from entspec.linalg.chebyshev import about_terms
from entspec.linalg.lanes import aligned_zeros
from entspec.model.chain import Chain
from entspec.solvers.base import Context, Problem
from entspec.solvers.plan import BYTES_PER_CORE, Plan
from entspec.solvers.quench.base import EPSILON, Measured, Quench, joined, measuring
from entspec.solvers.quench.edges import enclosure
from entspec.solvers.quench.series import Series
from entspec.solvers.quench.snapshot import Saver, Snapshot
from entspec.solvers.quench.wave import Wave
from entspec.solvers.tiles.halves import padded_size
from entspec.solvers.tiles.kernels import Kernel, kernel_for
from entspec.solvers.tiles.price import kernel_bytes, seconds_a_product

NAME = "chebyshev"
_MOST_ECHOES = 32  # in a row; each amplifies the rounding of those before it a little more
_LONGEST_STEP = 200, 2000  # RΔ for a large sector, and for a small one
_WORK_A_STEP = 2e10  # between those, amplitudes times RΔ: a minute, after which all can be saved
_CHOICES = 12  # of how many steps to take
_SAME_TIME = 8 * EPSILON  # times that differ by this share are one
_EXPLODED = 100  # a norm that is off by this many estimated errors
_FEWEST_FOR_THREADS = 150_000  # amplitudes; below that, handing over costs more than it gains
_LARGEST_KEPT = 2**17  # amplitudes, up to which a chain's kernel is kept for its next use
_REPORT_SECONDS = 60.0
_MOST_PRODUCTS = 1e13  # rounding would leave no digit


def _next_step(now: Snapshot, target: float, is_real: bool) -> tuple[float, bool]:
    """The step that reaches the target in the fewest terms, and whether it is an echo."""
    gap, size = target - now.time, len(now.psi[0])
    longest = float(np.clip(_WORK_A_STEP / size, *_LONGEST_STEP)) / now.radius
    fewest, extra = max(ceil(gap / longest), 1), 0 if now.is_real else 1  # series for b
    if not is_real:
        return gap / fewest, False
    counts = range(fewest, fewest + _CHOICES)
    terms, count = min(((m + extra) * about_terms(now.radius * gap / m), m) for m in counts)
    again = round(gap / now.step) if now.step else 0
    fits = again and abs(again * now.step - gap) <= _SAME_TIME * target
    if fits and again * about_terms(now.radius * now.step) <= terms:
        return now.step, now.echoes < _MOST_ECHOES
    return gap / count, False


def _complex_step(now: Snapshot, series: Series, step: float) -> int:
    """Write cos(HΔ)ψ − i sin(HΔ)ψ over the earlier state. Returns the terms used."""
    totals = aligned_zeros(2 * len(now.psi[0])), aligned_zeros(2 * len(now.psi[0]))
    terms = series.add(np.concatenate(now.psi), step, totals, (1, 1))
    cos, sin = (total.reshape(2, -1) for total in totals)
    now.before[0][:], now.before[1][:] = cos[0] + sin[1], cos[1] - sin[0]
    return terms


def _take_step(now: Snapshot, series: Series, step: float, echo: bool, is_real: bool) -> None:
    """Advance the snapshot by one step, and check the norm. The earlier state is overwritten."""
    (a, b), (new_a, new_b) = now.psi, now.before
    if not is_real:
        terms = _complex_step(now, series, step)
    elif echo:
        np.negative(new_a, out=new_a)
        terms = series.add(a, step, (new_a, new_b), (2, -2))
    else:
        new_a[:], new_b[:] = 0.0, 0.0
        terms = series.add(a, step, (new_a, new_b), (1, -1))
        if not now.is_real:
            series.add(b, step, (new_b, new_a), (1, 1))
    now.psi, now.before = now.before, now.psi
    now.advance(step, echo)
    now.error += EPSILON * terms * (1 + now.echoes)
    with np.errstate(all="ignore"):
        drift = abs(np.sqrt(new_a @ new_a + new_b @ new_b) - 1)
    if not drift <= _EXPLODED * now.error + EPSILON * len(a):
        raise SolverError(
            f"the Chebyshev series has exploded before t = {now.time:g}: the norm is off by "
            f"{drift:.1e}. Nothing of this realization is stored; try solver dense"
        )
    now.error = max(now.error, drift)


@lru_cache(maxsize=4)  # a driven chain asks again in each period
def _prepared(chain: Chain, fields: bytes) -> tuple[float, float, Kernel]:
    """The centre and the radius of the spectrum, and the kernel. `fields` tells of an edit."""
    centre, radius = enclosure(chain)
    return centre, radius, kernel_for(chain, centre)


def evolve(chain: Chain, quench: Quench, context: Context) -> Measured:
    """Step from time to time, and measure at each. A saved state goes on where it stopped."""
    saver, reported = Saver(context), time.monotonic()
    now = saver.load()
    size, is_real = padded_size(chain.space), chain.is_real
    if now:
        centre, radius, kernel = now.centre, now.radius, kernel_for(chain, now.centre)
    else:
        prepare = _prepared if size <= _LARGEST_KEPT else _prepared.__wrapped__
        centre, radius, kernel = prepare(chain, chain.fields.tobytes())
    layout = kernel.layout
    if now is None:
        quench.initial.require_in(chain.space)
        now = Snapshot(
            centre,
            radius,
            (aligned_zeros(size), aligned_zeros(size)),
            (aligned_zeros(size), aligned_zeros(size)),
        )
        _, configurations, amplitudes = quench.initial
        places = layout.places if configurations is None else layout.positions(configurations)
        now.psi[0][places], now.psi[1][places] = amplitudes.real, amplitudes.imag
    threads = context.threads if size >= _FEWEST_FOR_THREADS else 1
    # Threads gain more from a block of the SVD each than from sharing one in BLAS.
    with ThreadPoolExecutor(threads) as pool, runtime.without_blas_threads(context.threads):
        series = Series(kernel, radius, threads, pool)
        for target in quench.times[now.times_done :].tolist():
            while target - now.time > _SAME_TIME * target:
                saver.save_if_due(now)
                _take_step(now, series, *_next_step(now, target, is_real), is_real)
                if time.monotonic() - reported > _REPORT_SECONDS:
                    getLogger("entspec").info("t = %g of %g", now.time, quench.times[-1])
                    reported = time.monotonic()
            t, (a, b) = np.array([target]), now.psi
            error = now.error + _SAME_TIME * (abs(centre) + radius) * t
            phase, mapping = np.exp(-1j * centre * t), pool.map if threads > 1 else map
            wave = Wave(chain.space, layout, a[None], b[None], phase, error, mapping)
            now.measured.append(quench.measure(wave, t, error))
            now.times_done += 1
    return joined(now.measured)


def _products(problem: Problem) -> float:
    """The products with H that the steps of `_next_step` will take, roughly."""
    radius = problem.field_sum + 0.7 * problem.chain.coupling_norm
    z = radius * np.diff(np.unique([0.0, *problem.request.times]))
    if not problem.chain.is_real:
        return 2 * float(about_terms(z).sum())
    echoes = np.isclose(z, np.append(z[:1], z[:-1]), rtol=1e-9, atol=0)
    in_one = about_terms(z) * np.where(echoes, 1, 2)
    return float(np.minimum(in_one, 1.25 * z + 300).sum())


def plan(problem: Problem) -> Plan:
    size, products = padded_size(problem.space), _products(problem)
    each = seconds_a_product(problem, np.float64)
    seconds, to_measure = measuring(problem)
    in_a_step = size * (16 if problem.chain.is_real else 96)  # two terms of a series, at least
    memory = 32 * size + max(in_a_step, to_measure) + kernel_bytes(problem)  # with ψ now and before
    return Plan(
        NAME,
        seconds + 3e-3 + 3e-4 * problem.request.states + products * each,
        memory,
        "lower L or the last time",
        f"rounding would leave no digit after {products:.0e} products of H"
        if products > _MOST_PRODUCTS
        else None,
        best_cores=max(int(memory / BYTES_PER_CORE), 1),
    )
