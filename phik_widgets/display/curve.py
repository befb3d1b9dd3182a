"""Both measures of the open pair against the number of bins."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from phik_widgets.analysis.columns.cutting import has_a_bin_for_each_value
from phik_widgets.analysis.columns.facts import n_finite
from phik_widgets.analysis.questions.cross_checks import CURVE_BINS
from phik_widgets.analysis.session.results import Results
from phik_widgets.data.coding import Bins
from phik_widgets.data.edges import supported_bin_count
from phik_widgets.display.layout import FONT, SMALL_FONT
from phik_widgets.display.legend import Key, Legend
from phik_widgets.display.palette import Theme
from phik_widgets.display.picture import Area, Panel, Picture, Tooltip
from phik_widgets.display.text import fixed
from phik_widgets.stats.checks import Floats

_TOP, _HEIGHT, _LEFT, _RIGHT = 32.0, 86.0, 26.0, 10.0
_BIN_TICKS, _LEVELS = (2, 3, 5, 10, 20, 40), (0.0, 0.5, 1.0)


def _count_asked_for(results: Results, bins: Bins) -> int:
    """The number of bins that the settings ask for.

    The curve goes by this, though ties may leave a column with fewer bins.
    """
    binning = results.settings.binning_of(bins.column)
    if binning == "auto":
        return supported_bin_count(n_finite(results.profiles[bins.column]))
    return binning if isinstance(binning, int) else len(bins.edges) - 1


def present_bin_count(results: Results) -> float:
    """The geometric mean over the columns that could be cut finer; NaN where it is off the curve's axis."""
    binned = [bins for bins in map(results.coding_of, results.pair) if isinstance(bins, Bins)]
    counts = [_count_asked_for(results, bins) for bins in binned if not has_a_bin_for_each_value(bins)]
    counts = counts or [max((len(bins.edges) - 1 for bins in binned), default=0)]
    typical = float(math.prod(counts) ** (1 / len(counts)))
    return typical if CURVE_BINS[0] <= typical <= CURVE_BINS[-1] else math.nan


def curve_picture(results: Results, width: float, theme: Theme) -> Picture:
    area = Area(_LEFT, _TOP, width - _LEFT - _RIGHT, _HEIGHT)
    picture = Picture("φK and matched φ against the number of bins", theme, width)

    def x_of(bins: ArrayLike) -> Floats:
        return np.interp(np.log(bins), np.log([CURVE_BINS[0], CURVE_BINS[-1]]), [area.left, area.right])

    def y_of(strength: ArrayLike) -> Floats:
        return area.bottom - np.asarray(strength, dtype=np.float64) * area.height

    picture.write("Strength by the number of bins", 0, 12, FONT + 1, "start")
    picture.boxes(area.left, y_of(_LEVELS) - 0.5, area.right, y_of(_LEVELS) + 0.5, theme.rule)
    for level in _LEVELS:
        picture.write(f"{level:g}", area.left - 8, float(y_of(level)), SMALL_FONT, "end", faint=True)
    for count in _BIN_TICKS:
        picture.write(str(count), float(x_of(count)), area.bottom + 11, SMALL_FONT, "middle", faint=True)

    checks, cell = results.cross_checks, tuple(results.columns.index(name) for name in results.pair)
    colours = {"φK": theme.accent, "matched φ": theme.contrast}
    if checks is not None and checks.curve:
        curves = {"φK": checks.curve, "matched φ": checks.matched_curve}
        present = {"φK": results.phik.to_numpy()[cell], "matched φ": results.matched.value.to_numpy()[cell]}
        x = x_of(CURVE_BINS)
        for name, colour in colours.items():
            y = y_of(curves[name])
            # Step by step, so that a count without a value leaves a gap.
            picture.polygons(
                np.column_stack([x[:-1], x[1:]]), np.column_stack([y[:-1], y[1:]]), colour, False
            )
            picture.circles(x, y, 2.0, colour, filled=True)
            picture.circles(x_of(present_bin_count(results)), y_of(present[name]), 5.0, colour, filled=False)

        def describe(index: int) -> Tooltip:
            lines = [(name, fixed(curve[index], 4)) for name, curve in curves.items()]
            return Tooltip(
                f"{CURVE_BINS[index]} bins", lines, "The flatter a curve, the less the bins matter."
            )

        cuts = [0.0, *((x[1:] + x[:-1]) / 2).tolist(), width]
        picture.panels = [
            Panel(area._replace(left=cuts[i], width=cuts[i + 1] - cuts[i]), 1, 1, lambda *_, i=i: describe(i))
            for i in range(len(CURVE_BINS))
        ]
    keys = [Key(name, "line", colour) for name, colour in colours.items()]
    return Legend([*keys, Key("○ now")], width).finish(picture, area.bottom + 18)
