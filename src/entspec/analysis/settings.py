"""The choices that the paper leaves open. Changing one reruns no solver."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from entspec.validation import Integer, OneOrMore, Real, Settings, require_known

# The W of each figure in the paper, in units of jx. Figures that scan W have none.
PAPER_DISORDER = {
    "1": (5.0,), "3": (0.5, 2.0, 6.5), "S1": (6.5,), "S2": (0.5,), "S3": (5.0,), "S4": (7.0,),
    "S8": (5.0, 6.5), "S9": (4.0,), "X4": (4.0, 5.0, 6.5),
}  # fmt: skip


class Analysis(Settings):
    fit_window: tuple[Integer, Integer] = Field(
        default=(2, 16), description="first and last k of the fit for γ"
    )
    max_unresolved: Real = Field(
        default=0.01,
        ge=0,
        lt=1,
        description="share of doubtful values above which a point is marked",
    )
    disorder: dict[str, Annotated[tuple[Real, ...], OneOrMore]] = Field(
        default={}, description="the W that a figure shows, in place of the paper's"
    )
    tolerance: Real = Field(
        default=0.1,
        gt=0,
        lt=1,
        description="how far from 1 a ratio may lie, for the verdict on an equality to be 'holds'",
    )
    free_control: bool = Field(
        default=False,
        description="ensembles with jz = 0 serve only as the verdicts' control, and get no pages",
    )

    @field_validator("fit_window")
    @classmethod
    def _wide_enough(cls, window: tuple[int, int]) -> tuple[int, int]:
        if not 1 <= window[0] <= window[1] - 2:
            raise ValueError(f"needs at least three values of k ≥ 1, not {list(window)}")
        return window

    @field_validator("disorder", mode="before")
    @classmethod
    def _known_figures(cls, chosen: Any) -> Any:
        if not isinstance(chosen, dict):
            return chosen
        for figure in chosen:
            require_known("figure", str(figure), PAPER_DISORDER)
        return {str(figure): value for figure, value in chosen.items()}
