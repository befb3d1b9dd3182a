"""Which values rest on a few rows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from phik_widgets.analysis.diagnostics.trimming import HANDFUL, MOST_FEW, Trimmed
from phik_widgets.analysis.pairs.statistics import (
    GTest,
    Match,
    SignificanceColumns,
    Summarise,
    Summary,
    matched_columns,
)
from phik_widgets.analysis.settings.declarations import MEASURE_NAMES
from phik_widgets.errors import counted
from phik_widgets.stats.checks import Bools, Floats, Ints
from phik_widgets.stats.g_test import Procedure

if TYPE_CHECKING:
    from phik_widgets.analysis.pairs.run import SettingsRun

#: A difference that changes what a reader concludes.
LARGE_GAP = 0.2
#: Where less than this share of G goes with the few rows, matched φ cannot move by `LARGE_GAP`.
_TELLING_SHARE_OF_G = 0.2
#: Picking the most unusual rows lowers φK on the tidiest data. A change below the first of these is
#: forgiven where matched φ comes within the second.
_BEYOND_CHANCE, _AGREEMENT = 0.3, 0.15
#: A rise is no such effect: it means that those rows had a level to themselves, and so changed the shape.
_TELLING_RISE = 0.1
_CLEAR_Z, _NO_TRACE_Z = 3.0, 1.5


def shown_value(run: SettingsRun, indices: Ints) -> Floats:
    return run.phik[indices] if run.settings.measure == "phik" else run.matched_of(indices).value


def _carrying_g(run: SettingsRun, indices: Ints, trimmed: Summary) -> Ints:
    """The places of the pairs where the trimmed rows held a telling share of G."""
    before, after = (run.summary.g - run.summary.n_dof)[indices], trimmed.g - trimmed.n_dof
    return np.flatnonzero(after < (1 - _TELLING_SHARE_OF_G) * before)


def _without_few(run: SettingsRun, indices: Ints, most: int) -> tuple[Floats, Floats]:
    """The measure without each table's most unusual rows, and how many those are."""
    trimmed = Summary(*run.compute(Trimmed(Summarise(), most), indices))
    if run.settings.measure == "phik":
        value = trimmed.phik(run.settings)
    else:
        value = run.matched_of(indices).value.copy()
        telling = _carrying_g(run, indices, trimmed)
        value[telling] = matched_columns(run.compute(Trimmed(Match(), most), indices[telling])).value
    # With a single level left, nothing of the relation is.
    return np.nan_to_num(value), run.summary.n[indices] - trimmed.n


def _borne_out(run: SettingsRun, indices: Ints, most: int) -> Bools:
    """Whether matched φ finds about the value shown, even without the few rows."""
    without = matched_columns(run.compute(Trimmed(Match(), most), indices)).value
    return np.abs(without - shown_value(run, indices)) < _AGREEMENT


def _rows_text(run: SettingsRun, index: int, removed: float) -> str:
    return f"{removed:,.0f} of {counted(int(run.summary.n[index]), 'row')}"


def _significant_by_few_rows(run: SettingsRun, indices: Ints) -> Iterator[tuple[int, str]]:
    """Pairs of which no trace is left without a handful of rows, however small the value was."""
    indices = indices[run.significance_of(indices).z >= max(run.settings.z_threshold, _CLEAR_Z)]
    trimmed = Summary(*run.compute(Trimmed(Summarise(), HANDFUL), indices))
    telling = _carrying_g(run, indices, trimmed)
    indices, removed = indices[telling], (run.summary.n[indices] - trimmed.n)[telling]
    z = np.nan_to_num(SignificanceColumns(*run.compute(Trimmed(GTest(Procedure()), HANDFUL), indices)).z)
    for place in np.flatnonzero(z < _NO_TRACE_Z).tolist():
        rows = _rows_text(run, indices[place], removed[place])
        text = f"A few rows decide this value: without {rows}, the pair looks unrelated."
        yield int(indices[place]), text


def resting_on_few_rows(run: SettingsRun, indices: Ints) -> Iterator[tuple[int, str]]:
    """Each of these pairs that its most unusual rows decide, with a sentence on how."""
    name = MEASURE_NAMES[run.settings.measure]
    for most in (HANDFUL, MOST_FEW):
        shown, (value, removed) = shown_value(run, indices), _without_few(run, indices, most)
        moved = (shown - value >= LARGE_GAP) | ((value - shown >= _TELLING_RISE) & (most == HANDFUL))
        slight = np.flatnonzero(moved & (np.abs(shown - value) < _BEYOND_CHANCE))
        moved[slight] = ~_borne_out(run, indices[slight], most)
        for place in np.flatnonzero(moved).tolist():
            rows = _rows_text(run, indices[place], removed[place])
            text = f"A few rows decide this value: without {rows}, {name} is {value[place]:.2f}."
            yield int(indices[place]), text
        indices = indices[~moved]
    yield from _significant_by_few_rows(run, indices)
