"""A figure that cannot be drawn says what it lacks."""

import pytest
from commands import refusal
from synthetic import fake, power_laws


@pytest.mark.parametrize(
    ("arguments", "lack"),
    [
        (["S7"], "it needs MPS"),
        (["Q1"], "it needs a quench"),
        (["1", "--analysis", '{"disorder":{"1":7}}'], "only the W that `disorder` chooses"),
    ],
)
@pytest.mark.slow
def test_the_refusal_names_what_the_figure_needs(arguments, lack, tmp_path):
    name, *options = arguments
    assert lack in refusal("figure", name, fake(tmp_path, power_laws(5)).path, *options)
