"""The sweeps that make one state: a table of stages, and the order in which they run.

After homing, the bond dimension doubles from rung to rung up to χ. Every rung runs the same
stages, so the spectra at χ/4, χ/2 and χ differ in χ alone, and can be extrapolated.

To retune, change a field and run `python -m benchmarks schedule`. It gives the time and the bias
of ⟨ln λ_k⟩ beside those of the last release. Variances are in units of jx².
"""

from typing import NamedTuple

ROUNDING_WEIGHT = 1e-30  # a smaller λ is rounding
ROUNDING_VARIANCE = 1e-24  # a state that ends a rung below this needs no higher one
HOMING_CHI = 16
TWINS = (2, 4)  # the state is also kept at χ divided by each of these
NEAR_CUT = 3  # bonds to each side of the cut


class Effort(NamedTuple):
    """The limits of the conjugate gradients at one bond."""

    steps: int  # at most
    tolerance: float = 0.0  # they stop once a few steps gain less than this share


class Stage(NamedTuple):
    """A kind of sweep."""

    name: str
    solve: Effort
    sweeps: int = 1
    at_cut: Effort | None = None  # in place of `solve`, at the cut
    resonance: Effort | None = None  # of the search for one, which the kept states then hold too
    leak_share: float = 1.0  # of the leaks in M; updates of the other bonds mend most of a leak
    reach: int | None = None  # bonds farther from the cut are left alone
    follows_energy: bool = True  # σ is ⟨H⟩; or else the target
    preconditioned: bool = True
    drop_share: float = 0.0  # a λ is dropped if it is below this share of the variance


# Fixes which eigenstate is found.
HOMING = Stage("homing", Effort(steps=50, tolerance=1e-3), sweeps=6, follows_energy=False)

# Fills the new room of a rung with the resonances that the state lacks: see update.resonance.
GROWING = Stage(
    "growing",
    solve=Effort(steps=100, tolerance=3e-3),
    sweeps=3,
    resonance=Effort(steps=12, tolerance=2e-2),
    leak_share=0.03,
    drop_share=1e-8,
)

# The state alone. The long solve at the cut removes nearby eigenstates, which hardly show in the
# variance, but do show in the spectrum. With all of the leaks the variance would end about three
# times lower, but at the price of weaker resonances, and so of a larger bias.
POLISHING = Stage(
    "polishing",
    solve=Effort(steps=100, tolerance=5e-3),
    at_cut=Effort(steps=80),
    leak_share=0.05,
    drop_share=1e-8,
)

# A second look at the cut: a λ that still moves here is not called resolved.
CHECKING = POLISHING._replace(name="checking", at_cut=Effort(steps=30), reach=1)

EACH_RUNG = (GROWING, POLISHING, CHECKING)

# Serbyn, Michailidis, Abanin and Papić, arXiv:1605.05737, section B.1.
AS_IN_THE_PAPER = Stage(
    "the paper's", Effort(steps=250), sweeps=50, follows_energy=False, preconditioned=False
)

# In place of `at_cut`, on a chain so short that θ is nearly the whole state. There CG alone sets
# the accuracy, and it takes this long to part two levels that lie 1e-4 apart.
THOROUGH = Effort(steps=3000)


class Sweep(NamedTuple):
    stage: Stage
    chi: int

    def cutoff(self, variance: float, from_cut: int) -> float:
        """The smallest λ to keep at a bond. Near the cut, the state alone keeps every one."""
        stage = self.stage
        if from_cut <= NEAR_CUT and not stage.resonance:
            return ROUNDING_WEIGHT
        return max(stage.drop_share * variance, ROUNDING_WEIGHT)


def _sweeps(stage: Stage, chi: int) -> list[Sweep]:
    return [Sweep(stage, chi)] * stage.sweeps


def rung(chi: int) -> list[Sweep]:
    """The sweeps at one bond dimension."""
    return [sweep for stage in EACH_RUNG for sweep in _sweeps(stage, chi)]


def staged(chi: int) -> list[Sweep]:
    """Homing, and then a rung for each of …, χ/4, χ/2, χ."""
    first = min(HOMING_CHI, chi)
    sizes = [chi >> halvings for halvings in reversed(range(chi.bit_length()))]
    return sum((rung(size) for size in sizes if size >= first), _sweeps(HOMING, first))


def paper(chi: int) -> list[Sweep]:
    return _sweeps(AS_IN_THE_PAPER, chi)


SCHEDULES = {"staged": staged, "paper": paper}
