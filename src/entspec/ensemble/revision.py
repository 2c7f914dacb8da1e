"""Corrections of what decides the numbers. A result records the last one that applies to it."""

from collections.abc import Callable
from math import log
from typing import NamedTuple

from entspec.ensemble.spec import Ensemble
from entspec.solvers.quench.base import LOST_ERROR
from entspec.solvers.quench.eigenbasis import LEVEL_ERROR

FIRST_REVISION = 1  # of a file that records none
_WHEN_TERMS_CAME = 4  # the revision; a stored result cannot tell which of those apply to its terms
_GAP_RATIOS = {"gap_ratio", "entanglement_gap_ratio"}
_WEAK_BOND, _CLEAN = 0.1, 1e-6  # of the largest jx: a weak bond, and the W of a clean chain
_DEEPLY_LOCALIZED = 20  # L ln(W / 2jx), from which on rounding raised ⟨G⟩ by more than about 0.2


class Correction(NamedTuple):
    revision: int
    applies: Callable[[Ensemble], bool]
    fault: str  # of results from before it
    datasets: tuple[str, ...] = ()  # those that mean something else there


def _may_be_degenerate(e: Ensemble) -> bool:
    return e.has_user_fields or (e.disorder or 0) < _CLEAN * e.unit


def _has_weak_bond(e: Ensemble) -> bool:
    """Whether there is a bond across which earlier sweeps for the edges could not move a spin."""
    hopping = [abs(bond.jx) for bond in e.problem.bonds if abs(bond.i - bond.j) == 1]
    return e.bonds_vary or len(hopping) < e.length - 1 or min(hopping) < _WEAK_BOND * e.unit


def _may_have_lost_times(e: Ensemble) -> bool:
    """Whether a quench may go on too long, by a bound on ‖H‖ that all realizations share."""
    if e.times is None:
        return False
    fields = e.length * ((e.disorder or 0) + abs(e.tilt) * e.length / 2)
    return LEVEL_ERROR * (e.bare_chain.coupling_norm + fields) * max(e.times) > LOST_ERROR


def _has_tiny_elements(e: Ensemble) -> bool:
    """Whether many matrix elements of the Thouless parameter lie below double precision."""
    if "thouless" not in e.observables or e.terms or not e.disorder:
        return False
    return e.length * log(e.disorder / (2 * e.unit)) > _DEEPLY_LOCALIZED


CORRECTIONS = [
    Correction(
        2,
        lambda e: "thouless" in e.observables,
        "its Thouless parameter has the old definition, which pairs unrelated levels",
        ("thouless",),
    ),
    Correction(
        2,
        lambda e: not e.method.exact,
        "its MPS have no pairs at χ/2, and their flags follow older rules",
    ),
    Correction(
        2,
        lambda e: e.jx != 0 and not 1e-3 < max(e.unit, (e.disorder or 0) / 10) < 1e3,
        "its limit for convergence is not in units of jx",
    ),
    Correction(
        2,
        lambda e: _may_be_degenerate(e) and bool(_GAP_RATIOS & set(e.observables)),
        "its gap ratios count the gaps within degenerate levels",
        ("gap_ratio", "entanglement_gap_ratio"),
    ),
    Correction(
        3,
        lambda e: not e.method.exact and e.schedule == "staged",
        "its MPS come from an earlier schedule, with no spectra at χ/4 and so no limit of large χ",
    ),
    Correction(
        3,
        lambda e: not e.method.exact and e.energy_density is not None and _has_weak_bond(e),
        "its energy density may refer to wrong edges of the spectrum, since a bond hardly hops",
    ),
    Correction(
        4,
        _may_have_lost_times,
        "its latest times may hold numbers that rounding has spoiled, in place of NaN",
    ),
    Correction(
        5,
        _has_tiny_elements,
        "its Thouless parameter is too large, since rounding hid its smallest matrix elements",
    ),
]


def revision(e: Ensemble) -> int:
    """The last correction that applies to an ensemble. Terms came after the first few."""
    earliest = _WHEN_TERMS_CAME if e.terms else FIRST_REVISION
    return max([earliest, *(c.revision for c in CORRECTIONS if c.applies(e))])


def missed(e: Ensemble, recorded: int) -> list[Correction]:
    """What has been corrected since a result of this revision was computed."""
    return [c for c in CORRECTIONS if c.revision > recorded and c.applies(e)]
