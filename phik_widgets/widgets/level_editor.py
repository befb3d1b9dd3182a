"""Keeps one list of levels in the browser and one column's entry in `model.level_order` in step."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from phik_widgets.data.coding import Levels
from phik_widgets.diagnostic import Remedy
from phik_widgets.errors import SettingError, counted, display_name, quoted
from phik_widgets.model.live import LiveAnalysis
from phik_widgets.model.state import State
from phik_widgets.widgets.drawing import held
from phik_widgets.widgets.frontend import Module, browser_source

#: Beyond this, a list is of no use for ordering by hand and slow to draw.
MOST_LEVELS_LISTED = 200


class LevelEditor(Module):
    """The browser sends the whole order by label, so a command cannot be misread after an earlier one."""

    _esm = browser_source("level_editor.js")

    def __init__(self, live: LiveAnalysis, refresh: Callable[[], None]) -> None:
        super().__init__(self.hear, _dom_classes=("phik-level-editor",))
        self._live, self._refresh = live, refresh
        self._levels: Levels | None = None
        self._refusal = ""
        self._answered: object = None

    def show(self, state: State, levels: Levels | None) -> None:
        results = state.results
        if results is None or (state.stale and state.busy):
            return
        held(self)
        if levels is None or self._levels is None or levels.column != self._levels.column:
            self._refusal = ""
        self._levels = levels
        if levels is None:
            self.state = {}
            return
        listed = min(len(levels.values), MOST_LEVELS_LISTED)
        totals = results.totals[results.plan.codings.index(levels)].tolist()
        rest = len(levels.values) - listed + levels.merged
        remarks = [
            counted(len(levels.values) + levels.merged, "level"),
            "ordered" if levels.ordered else "no order",
        ]
        self.state = {
            "title": display_name(levels.column),
            "remark": " · ".join([*remarks, f"{rest:,} not listed"] if rest else remarks),
            "levels": [
                {"label": levels.labels[code], "count": f"{totals[code]:,}"} for code in range(listed)
            ],
            "ordered": levels.ordered,
            "byHand": bool(results.settings.of_column(levels.column).level_order),
            "refusal": self._refusal,
            "answered": self._answered,
        }

    def hear(self, command: dict[str, Any]) -> None:
        """A new order of the levels by label, or None to let the column order itself."""
        levels, self._refusal = self._levels, ""
        try:
            if levels is not None and command["title"] == display_name(levels.column):
                value_of = dict(zip(levels.labels, levels.values, strict=False))
                order = [value_of[label] for label in command["order"] or () if label in value_of]
                whole = self._live.state.request.settings.with_column(
                    "level_order", levels.column, order or None
                )
                remedy = Remedy(f"Order the levels of {quoted(levels.column)}", {"level_order": whole})
                self._live.apply(remedy, keep_pair=True)
        except SettingError as error:
            self._refusal = str(error)
        finally:
            self._answered = command["id"]
            self._refresh()
