"""Global φK as a bar for each column."""

from __future__ import annotations

from typing import Any

import bqplot as bq
import numpy as np

from phik_widgets.analysis.results import Results
from phik_widgets.display.layout import FONT, GAP
from phik_widgets.display.text import fixed, phik_text, shortened_apart, width_in_ems
from phik_widgets.widgets.boxes import box, caption
from phik_widgets.widgets.plot import Plot, Saveable, assign
from phik_widgets.widgets.view import View

_TICKS = np.linspace(0, 1, 5)
_TOP, _VALUE_ROOM = 24.0, 40.0
_EXPLANATION = "How well all the other columns together account for each one."


class GlobalCorrelations(Saveable, View):
    """Global φK of each column of a model or a frame, highest first."""

    _shows_notes = True
    _file_stem = "global"

    def __init__(self, data: Any, **settings: Any) -> None:
        super().__init__(data, **settings)
        self._plot = plot = Plot(self._redraw, self._describe)
        self._ranked: list[tuple[str, float]] = []
        self._bars = bq.Bars(
            scales={"x": plot.y, "y": plot.x}, orientation="horizontal", padding=0.3, stroke="transparent"
        )
        self._rules = plot.lines(stroke_width=1)
        self._names, self._values, self._ticks = plot.label("end"), plot.label("start"), plot.label("middle")
        plot.figure.marks = [self._rules, self._bars, self._names, self._values, self._ticks]
        self._caption = caption(_EXPLANATION)
        footer = box([self._caption, self._save_buttons()], "phik-footer")
        self._start([box([plot.widget], "phik-scroll"), footer], "phik-global")

    def _describe(self, message: dict[str, Any]) -> None:
        name, value = self._ranked[min(int(message["row"]), len(self._ranked) - 1)]
        self._plot.surface.tell(message["row"], 0, name, [("global φK", fixed(value, 4))])

    def _draw(self, results: Results) -> None:
        plot, theme = self._plot, self._plot.theme
        every_name, unsorted = results.names, results.global_phik.to_numpy()
        order = np.argsort(-unsorted, kind="stable")
        names, values = [every_name[index] for index in order], unsorted[order]
        self._ranked = list(zip(names, values.tolist(), strict=True))
        pitch = max(18.0, min(44.0, 400 / len(names)))
        plot.resize(round(_TOP + pitch * len(names) + GAP))
        label_width = min(FONT * max(map(width_in_ems, names)), 0.36 * plot.width)
        left = label_width + 2 * GAP
        span = plot.width - left - _VALUE_ROOM
        y, ends = _TOP + pitch * (np.arange(len(names)) + 0.5), left + span * np.nan_to_num(values)
        assign(self._bars, x=plot.down(y), y=plot.across(ends), base=left / plot.width, colors=[theme.accent])
        plot.write(
            self._names,
            shortened_apart(names, [label_width / FONT] * len(names)),
            left - GAP,
            y,
            FONT,
            [theme.ink],
        )
        plot.write(self._values, [phik_text(value) for value in values], ends + GAP, y, FONT, [theme.ink])
        ticks = left + span * _TICKS
        plot.write(
            self._ticks, [f"{tick:g}" for tick in _TICKS], ticks, _TOP / 2 - 2, FONT - 1, [theme.faint_ink]
        )
        # Ticks stop short of the bars, so that no line runs through a number.
        rule_ends = np.column_stack([np.full(len(ticks), _TOP - 6), np.where(_TICKS == 0, plot.height, _TOP)])
        plot.trace(self._rules, np.column_stack([ticks, ticks]), rule_ends, theme.rule)
        height = pitch * len(names) / plot.height
        plot.surface.state = {
            "left": 0,
            "top": _TOP / plot.height,
            "width": 1,
            "height": height,
            "rows": len(names),
            "columns": 1,
        }
        self._caption.value = (
            _EXPLANATION + " Regularised: see the notes." * results.global_phik.attrs["regularised"]
        )
