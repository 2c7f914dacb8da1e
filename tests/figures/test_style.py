"""The colours and markers of the figures."""

import numpy as np
from matplotlib.colors import to_rgb

from entspec.figures import style


def test_the_papers_sizes_stay_apart_in_grey():
    colours, markers = zip(*map(style.look, (10, 12, 14, 16, 18, 20, 30)), strict=True)
    luminance = np.array(list(map(to_rgb, colours))) ** 2.2 @ [0.2126, 0.7152, 0.0722]
    assert (np.diff(116 * np.cbrt(luminance)) < -7).all()  # steps of lightness, out of 100
    assert len({style.look(length)[1] for length in range(4, 31, 2)}) == 14 > len(markers)
