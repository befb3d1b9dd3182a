"""The one rule for "a few rows decide this value": take the most unusual rows out, and measure again."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.statistics import (
    GTest,
    Match,
    SignificanceColumns,
    Statistic,
    Summarise,
    Summary,
    matched_columns,
)
from phik_widgets.errors import counted
from phik_widgets.stats.batch import TableBatch, sum_by
from phik_widgets.stats.checks import Bools, Checkpoint, Floats, Ints
from phik_widgets.stats.correlation import normal_chi2
from phik_widgets.stats.g_test import Procedure

#: A difference that changes what a reader concludes.
LARGE_GAP = 0.2
#: Where less than this share of G goes with the few rows, matched φ cannot move by `LARGE_GAP`.
_TELLING_SHARE_OF_G = 0.2
#: Picking the most unusual rows lowers φK on the tidiest data. A change below the first of these is
#: forgiven where matched φ comes within the second.
_BEYOND_CHANCE, _AGREEMENT = 0.3, 0.15
#: A rise is no such effect: it means that those rows had a level to themselves, and so changed the shape.
_TELLING_RISE = 0.1
#: A table that keeps this share of its levels keeps nearly the same curve, and φK within the margin.
_MOST_LEVELS, _MARGIN = 0.95, 0.02
_CLEAR_Z, _NO_TRACE_Z = 3.0, 1.5
#: "A few" is one row in 200, but at least `HANDFUL` and at most `MOST_FEW`, and never over a tenth.
HANDFUL, MOST_FEW = 3, 50
_FEW_SHARE, _LARGEST_SHARE = 1 / 200, 1 / 10


def without_few(batch: TableBatch, most: int) -> TableBatch:
    """Each row adds O / E of its cell to χ², so the small cells where that is highest are emptied."""
    # Under a design, a few independent rows are so many more real ones.
    divisor = batch.divisor()
    allowed = np.minimum(
        np.clip(batch.n * _FEW_SHARE, HANDFUL * divisor, most * divisor), batch.n * _LARGEST_SHARE
    )
    surprise = batch.observed / batch.expected
    small = np.flatnonzero((batch.observed <= allowed[batch.cell_table]) & (surprise > 1))
    small = small[np.lexsort((batch.observed[small], -surprise[small], batch.cell_table[small]))]
    table, count = batch.cell_table[small], batch.observed[small]
    in_small = sum_by(table, count, len(batch.n))
    removed_so_far = np.cumsum(count) - (np.cumsum(in_small) - in_small)[table]
    kept = np.ones(len(batch.observed), bool)
    kept[small[removed_so_far <= allowed[table]]] = False
    cells = batch.cell_row[kept], batch.cell_column[kept], batch.observed[kept]
    return TableBatch(*cells, batch.rows.table, batch.columns.table, len(batch.n), batch.effects)


@dataclass(frozen=True)
class Trimmed:
    statistic: Statistic
    most: int

    @property
    def n_fields(self) -> int:
        return self.statistic.n_fields

    @property
    def cells_at_once(self) -> int:
        return self.statistic.cells_at_once

    def of(self, batch: TableBatch, checkpoint: Checkpoint) -> Floats:
        return self.statistic.of(without_few(batch, self.most), checkpoint)


def _carrying_g(run: SettingsRun, indices: Ints, trimmed: Summary) -> Ints:
    """The places of the pairs where the trimmed rows held a telling share of G."""
    before, after = (run.summary.g - run.summary.pedestal(0))[indices], trimmed.g - trimmed.pedestal(0)
    return np.flatnonzero(after < (1 - _TELLING_SHARE_OF_G) * before)


def _could_move_phik(run: SettingsRun, indices: Ints, trimmed: Summary) -> Ints:
    """The places of the pairs whose φK the trimming may have moved, since a new shape's curve is costly."""

    def of_normal(summary: Summary) -> Floats:
        pedestal = summary.pedestal(run.settings.noise_c) * run.settings.noise_correction
        return normal_chi2(summary.chi2, summary.total_weight, summary.height, summary.width, pedestal)

    whole, phik = Summary(*(field[indices] for field in run.summary)), run.phik[indices]
    before, after = of_normal(whole), of_normal(trimmed)
    # On one curve, ρ moves by less than the root of χ² does. On any, χ² is below ρ² / (1 − ρ²).
    keeps_curve = np.minimum(trimmed.height / whole.height, trimmed.width / whole.width) >= _MOST_LEVELS
    furthest = phik * np.sqrt(after / np.where(keeps_curve & (before > 0), before, np.nan))
    low, high = np.fmax(furthest, np.sqrt(after / (1 + after))), np.fmin(furthest, 1)
    return np.flatnonzero((phik - low >= LARGE_GAP - _MARGIN) | (high - phik >= _TELLING_RISE - _MARGIN))


def _without_few(run: SettingsRun, indices: Ints, most: int) -> tuple[Floats, Floats]:
    """The measure without each table's most unusual rows, and how many those are."""
    trimmed, measure = Summary(*run.compute(Trimmed(Summarise(), most), indices)), run.measure
    places = (_carrying_g if measure.has_interval else _could_move_phik)(run, indices, trimmed)
    value, fields = (
        run.strength_of(indices).value,
        run.compute(Trimmed(measure.statistic, most), indices[places]),
    )
    value[places] = measure.strength(fields, run.settings).value
    # With a single level left, nothing of the relation is.
    return np.nan_to_num(value), run.summary.total_weight[indices] - trimmed.total_weight


def _borne_out(run: SettingsRun, indices: Ints, most: int) -> Bools:
    """Whether matched φ finds about the value shown, even without the few rows."""
    without = matched_columns(run.compute(Trimmed(Match(), most), indices)).value
    return np.abs(without - run.strength_of(indices).value) < _AGREEMENT


def _sentence(run: SettingsRun, index: int, removed: float, effect: str) -> str:
    rows = f"{removed:,.0f} of {counted(int(run.summary.n_rows[index]), 'row')}"
    if run.settings.survey_weights is not None:
        rows = f"rows that hold {removed / run.summary.total_weight[index]:.2%} of the weight"
    return f"A few rows decide this value: without {rows}, {effect}."


def moved_by_few_rows(run: SettingsRun, indices: Ints) -> dict[int, str]:
    """Each of these pairs whose strength its most unusual rows decide, with a sentence on how."""
    found = {}
    for most in (HANDFUL, MOST_FEW):
        shown, (value, removed) = run.strength_of(indices).value, _without_few(run, indices, most)
        moved = (shown - value >= LARGE_GAP) | ((value - shown >= _TELLING_RISE) & (most == HANDFUL))
        slight = np.flatnonzero(moved & (np.abs(shown - value) < _BEYOND_CHANCE))
        moved[slight] = ~_borne_out(run, indices[slight], most)
        for index, rows, without in zip(indices[moved].tolist(), removed[moved], value[moved], strict=True):
            found[index] = _sentence(run, index, rows, f"{run.measure.name} is {without:.2f}")
        indices = indices[~moved]
    return found


def resting_on_few_rows(run: SettingsRun, indices: Ints) -> dict[int, str]:
    """Those too of which no trace is left without a handful of rows, however small the value was."""
    found = moved_by_few_rows(run, indices)
    indices = np.setdiff1d(indices[run.significance_of(indices).z >= _CLEAR_Z], list(found)).astype(np.int64)
    trimmed = Summary(*run.compute(Trimmed(Summarise(), HANDFUL), indices))
    telling = _carrying_g(run, indices, trimmed)
    indices, removed = indices[telling], (run.summary.total_weight[indices] - trimmed.total_weight)[telling]
    z = np.nan_to_num(SignificanceColumns(*run.compute(Trimmed(GTest(Procedure()), HANDFUL), indices)).z)
    for index, rows in zip(indices[z < _NO_TRACE_Z].tolist(), removed[z < _NO_TRACE_Z], strict=True):
        found[index] = _sentence(run, index, rows, "the pair looks unrelated")
    return found
