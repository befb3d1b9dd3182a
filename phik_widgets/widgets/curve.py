"""The open pair's φK against the number of bins."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phik_widgets.analysis.cross_checks import CURVE_BINS
from phik_widgets.analysis.results import Results
from phik_widgets.data.coding import Bins
from phik_widgets.display.text import fixed
from phik_widgets.widgets.plot import Plot, assign

_HEIGHT, _TOP, _BOTTOM, _LEFT, _RIGHT = 118, 8.0, 98.0, 28.0, 14.0
_FONT = 10
_BIN_TICKS, _PHIK_TICKS = (2, 3, 5, 10, 20, 40), (0.0, 0.5, 1.0)


class BinCurve(Plot):
    def __init__(self, redraw: Callable[[object], None]) -> None:
        super().__init__(redraw, self._describe)
        self._curve: tuple[float, ...] = ()
        self._rules = self.lines(stroke_width=1)
        self._line = self.lines(stroke_width=2, marker="circle", marker_size=14)
        self._present, self._bin_ticks, self._phik_ticks = (
            self.label("middle"),
            self.label("middle"),
            self.label("end"),
        )
        self.figure.marks = [self._rules, self._line, self._present, self._bin_ticks, self._phik_ticks]
        self.resize(_HEIGHT)

    def _describe(self, message: dict[str, Any]) -> None:
        if self._curve:
            pointer = _LEFT + (message["column"] + 0.5) / self.surface.state["columns"] * (
                self.width - _LEFT - _RIGHT
            )
            nearest = int(np.abs(self._x_of(CURVE_BINS) - pointer).argmin())
            lines = [("φK", fixed(self._curve[nearest], 4))]
            self.surface.tell(0, message["column"], f"{CURVE_BINS[nearest]} bins", lines)

    def _x_of(self, bins: ArrayLike) -> NDArray[np.float64]:
        return np.interp(np.log(bins), np.log([CURVE_BINS[0], CURVE_BINS[-1]]), [_LEFT, self.width - _RIGHT])

    @staticmethod
    def _y_of(phik: ArrayLike) -> NDArray[np.float64]:
        return _BOTTOM - np.asarray(phik, dtype=np.float64) * (_BOTTOM - _TOP)

    def draw(self, results: Results) -> None:
        self.resize(_HEIGHT)
        theme, faint = self.theme, [self.theme.faint_ink]
        self._curve = results.cross_checks.curve if results.cross_checks else ()
        levels = self._y_of(_PHIK_TICKS)
        self.trace(self._rules, [_LEFT, self.width - _RIGHT], np.column_stack([levels, levels]), theme.rule)
        self.write(self._phik_ticks, [f"{tick:g}" for tick in _PHIK_TICKS], _LEFT - 8, levels, _FONT, faint)
        self.write(
            self._bin_ticks, [*map(str, _BIN_TICKS)], self._x_of(_BIN_TICKS), _BOTTOM + 11, _FONT, faint
        )
        assign(self._line, visible=bool(self._curve))
        if self._curve:
            self.trace(self._line, self._x_of(CURVE_BINS), self._y_of(self._curve), theme.accent)
        counts = [len(c.edges) - 1 for c in map(results.coding_of, results.pair) if isinstance(c, Bins)]
        phik = results.phik.to_numpy()[*(results.columns.index(name) for name in results.pair)]
        typical = math.prod(counts) ** (1 / max(len(counts), 1))
        on_axis = CURVE_BINS[0] <= typical <= CURVE_BINS[-1]
        ring = ["○"] if on_axis and not math.isnan(phik) else []
        self.write(
            self._present, ring, self._x_of(typical), self._y_of(np.nan_to_num(phik)) - 1, 22, [theme.ink]
        )
        width = 1 - (_LEFT + _RIGHT) / self.width
        self.surface.state = {
            "left": _LEFT / self.width,
            "top": 0,
            "width": width,
            "height": 1,
            "rows": 1,
            "columns": 60,
        }
