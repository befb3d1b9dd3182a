"""What segments and interactions share: the columns to combine, and the target in any groups of rows."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions.leaks import find_leaks
from phik_widgets.analysis.questions.level_rates import value_texts
from phik_widgets.analysis.questions.sentences import percents_apart
from phik_widgets.analysis.questions.target_rows import Quantity, TargetRows
from phik_widgets.data.coding import Coding
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.errors import counted, display_name, quoted, some_of
from phik_widgets.stats.checks import Floats, Ints
from phik_widgets.stats.glm import Codes


def columns_to_combine(run: SettingsRun, target: Hashable) -> tuple[list[Coding], list[Diagnostic]]:
    """Return the other columns, without the possible leaks, which would explain everything; and a note."""
    leaks = list(find_leaks(run, target))
    codings = [coding for coding in run.codings if coding.column not in (target, *leaks)]
    if not leaks:
        return codings, []
    names = some_of(len(leaks), lambda place: quoted(leaks[place]))
    text = f"Set aside as {'possible leaks' if leaks[1:] else 'a possible leak'}: {names}."
    return codings, [Diagnostic("leaks_set_aside", tuple(leaks), text)]


class GroupedTarget:
    """Gives the target's share, rate, mean or median for each code of any grouping of its rows."""

    def __init__(self, rows: TargetRows) -> None:
        self._rows, self._response = rows, rows.response

    @cached_property
    def _by_value(self) -> Ints:
        return np.argsort(self._rows.places)

    def sizes(self, codes: Codes, size: int) -> Floats:
        """Return what each code's events are counted against."""
        return np.asarray(np.bincount(codes, self._response.weights * self._response.exposure, size), float)

    def n_rows(self, codes: Codes, size: int) -> Ints:
        """Return each code's rows, scaled up to the whole table if these are a sample."""
        return (np.bincount(codes, self._response.records, size) / self._rows.share).round().astype(np.int64)

    def values(self, codes: Codes, size: int) -> Floats:
        """Return NaN for a code without rows."""
        rows, weights, sizes = self._rows, self._response.weights, self.sizes(codes, size)
        if rows.quantity.kind != "median":
            return np.bincount(codes, weights * self._response.y, size) / np.where(sizes > 0, sizes, np.nan)
        order = self._by_value[np.argsort(codes[self._by_value].astype(np.int16), kind="stable")]
        middles = sizes.cumsum() - sizes / 2
        sides = weights[order].cumsum().searchsorted([middles - 1e-6, middles + 1e-6])
        return np.where(
            sizes > 0, rows.values[rows.places[order.take(sides, mode="clip")]].mean(axis=0), np.nan
        )


def two_texts(quantity: Quantity, value: float, other: float) -> tuple[str, ...]:
    return (
        percents_apart(value, other)
        if quantity.kind == "share"
        else (*value_texts(quantity, [value, other]),)
    )


def statement(quantity: Quantity, value: str, n_rows: int) -> str:
    """Return such as "deny is yes in 63% of 60 rows", or "the median wage is 520 (1,204 rows)"."""
    rows = counted(n_rows, "row")
    basis = f"of {rows}" if quantity.kind == "share" else f"({rows})"
    if quantity.is_weighted:
        basis = f"(weighted, from {rows})"
    if quantity.kind == "share":
        return f"{display_name(quantity.target)} is {quantity.level} in {value} {basis}"
    if quantity.kind == "rate":
        return f"there are {value} {quantity.name} {basis}"
    return f"the {quantity.name} is {value} {basis}"
