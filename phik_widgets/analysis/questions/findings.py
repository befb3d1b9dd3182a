"""From the matrix to a short list: ranked pairs, outlier cells, and an order that groups related columns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from phik_widgets.analysis.diagnostics.doubts import Doubts
from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.statistics import MATCHED_PHI, PHIK, Measure, PairStatistics
from phik_widgets.analysis.questions.families import fewest_rows
from phik_widgets.analysis.questions.sentences import (
    cell_sentence,
    outcome_is_across,
    table_sentence,
    target_level,
)
from phik_widgets.data.coding import Levels
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.errors import DataError, searched_text
from phik_widgets.stats.checks import Bools, Floats, Ints
from phik_widgets.stats.direction import DIRECTIONS
from phik_widgets.stats.false_discovery import CHANCE_Q, q_values

_CELL_COLUMNS = {
    "x": object,
    "x_level": object,
    "y": object,
    "y_level": object,
    "observed": np.int64,
    "expected": np.float64,
    "z": np.float64,
    "expected_if_unrelated": np.float64,
}
_CANDIDATES_AT_ONCE = 64
_CELLS_PER_FINDING = 3
_FEWEST_ROWS_OF_SHARE, _NEARLY_ALL = 5, 0.8
#: On a wider table, the first pair to open is sought among this many with the highest φK.
_MOST_MATCHED_CANDIDATES = 3_000
#: A larger table cannot be read when it is drawn for each group, so a smaller one opens if there is one.
_MOST_LEVELS_IN_GROUPS = 12


def _objects(values: Sequence[Hashable]) -> Any:
    """One element for each name, even where the names are tuples."""
    return np.fromiter(values, object, len(values))


def ranking(
    run: SettingsRun, indices: Ints, measure: Measure | None = None, tie_break: Floats | None = None
) -> Ints:
    """Those of these pairs that have a value, strongest first. Unless told otherwise, Z breaks ties."""
    strength, phik = run.strength_of(indices, measure), run.phik[indices]
    ties = run.significance_of(indices).z if tie_break is None else tie_break
    order = np.lexsort((-ties, -phik, -strength.value, -strength.low))
    return indices[order[~np.isnan(phik[order])]]


def by_phik(run: SettingsRun, indices: Ints) -> Ints:
    """These pairs by falling φK. This needs no test."""
    return ranking(run, indices, PHIK, run.summary.chi2[indices])


def top_pairs(run: SettingsRun, target: Hashable | None = None, with_matched: bool = False) -> pd.DataFrame:
    """All the pairs, or the target's. Indexed by each pair's index in the run."""
    order = ranking(run, run.indices if target is None else run.indices_with(target))
    first, second, z = run.first[order], run.second[order], run.significance_of(order).z
    if target is not None:
        wanted = run.position_of(target)
        first, second = np.full_like(first, wanted), first + second - wanted
    names = _objects(list(run.position))
    ranked = pd.DataFrame(
        {
            "x": pd.Series(names[first], order, dtype=object),
            "y": pd.Series(names[second], order, dtype=object),
            "phik": run.phik[order],
            "z": z,
            "p": ndtr(-z),
            "q": q_values(z),
            "n": run.summary.n_rows[order].astype(np.int64),
        }
    )
    if not (with_matched or run.measure.has_interval):
        return ranked
    matched = run.matched_of(order)
    return ranked.assign(matched_phi=matched.value, low=matched.low, high=matched.high)


def significant_pairs(run: SettingsRun, target: Hashable | None = None) -> pd.DataFrame:
    ranked = top_pairs(run, target)
    return ranked[ranked["z"] >= run.settings.z_threshold]


def is_clear(run: SettingsRun, z: ArrayLike, q: ArrayLike, n_rows: ArrayLike) -> Bools:
    """Which pairs count as findings. This is the one rule for the screen and the report.

    A finding reaches the Z threshold, is beyond what chance gives among so many pairs, and rests on more
    than a handful of rows.
    """
    is_significant = np.greater_equal(z, run.settings.z_threshold)
    return np.asarray(
        is_significant & np.less_equal(q, CHANCE_Q) & np.greater_equal(n_rows, fewest_rows(run.plan))
    )


def clear_among(run: SettingsRun, indices: Ints) -> Bools:
    """`is_clear` for these pairs, with q taken over those of them that have a value."""
    z, has_value = run.significance_of(indices).z, ~np.isnan(run.phik[indices])
    q = np.full(len(indices), np.nan)
    q[has_value] = q_values(z[has_value])
    return is_clear(run, z, q, run.summary.n_rows[indices])


def candidates_to_open(run: SettingsRun, target: Hashable | None, by: Hashable | None) -> Ints:
    """The target's pairs, and those that can be drawn in each group, as far as there are any."""
    indices = run.indices if target is None else run.indices_with(target)
    if by is not None and by in run.position and len(others := np.setdiff1d(indices, run.indices_with(by))):
        indices = others
    if by is not None and target is None:
        levels = np.maximum(run.summary.height, run.summary.width)[indices]
        indices = small if len(small := indices[levels <= _MOST_LEVELS_IN_GROUPS]) else indices
    return indices


def strongest_pair(
    run: SettingsRun, target: Hashable | None = None, by: Hashable | None = None
) -> tuple[Hashable, Hashable]:
    """The strongest pair that is significant, or else the strongest. Few pairs need testing to find it."""
    order = by_phik(run, indices := candidates_to_open(run, target, by))
    # A target's columns are ranked by matched φ, whatever the measure.
    if run.measure is PHIK and target is None:
        candidates = order[run.phik[order] > 0]
    else:
        order = order[:_MOST_MATCHED_CANDIDATES]
        candidates = order = ranking(run, order, MATCHED_PHI, run.summary.chi2[order])
    start, size = 0, 1
    while len(tried := candidates[: 8 * _CANDIDATES_AT_ONCE][start : start + size]):
        if (significant := run.is_significant(tried)).any():
            return run.names_of(tried[significant][0], target)
        start, size = start + size, min(4 * size, _CANDIDATES_AT_ONCE)
    return run.names_of((order if len(order) else indices)[0], target)


def all_outlier_cells(run: SettingsRun, target: Hashable | None = None) -> pd.DataFrame:
    found: dict[str, list[Any]] = {name: [] for name in _CELL_COLUMNS}
    for index in by_phik(run, run.indices).tolist():
        run.checkpoint()
        x, y = run.names_of(index)
        table = run.cell_table(y, x) if target is not None and y == target else run.cell_table(x, y)
        rows, columns = cells = table.outlier_cells(run.settings.z_threshold)
        found["x"] += [table.x.column] * len(rows)
        found["x_level"] += [table.x.labels[code] for code in table.row_codes[rows].tolist()]
        found["y"] += [table.y.column] * len(rows)
        found["y_level"] += [table.y.labels[code] for code in table.column_codes[columns].tolist()]
        found["observed"] += table.observed[cells].tolist()
        found["expected"] += table.outliers.expected[cells].tolist()
        found["expected_if_unrelated"] += table.independent[cells].tolist()
        found["z"] += table.outliers.z[cells].tolist()
    order = np.argsort(-np.abs(found["z"]), kind="stable")
    dtypes = _CELL_COLUMNS | ({} if run.settings.survey_weights is None else {"observed": np.float64})
    return pd.DataFrame(
        {
            name: pd.Series(_objects(found[name])[order].astype(dtype), dtype=dtype)
            for name, dtype in dtypes.items()
        }
    )


@dataclass(frozen=True)
class CellFinding:
    levels: tuple[str, str]
    z: float
    sentence: str


@dataclass(frozen=True)
class Finding:
    """A pair with its numbers, its sentence and its most significant cells."""

    #: A target comes last.
    pair: tuple[Hashable, Hashable]
    statistics: PairStatistics
    q: float
    #: Whether Z reaches `z_threshold`, and whether the pair also passes `is_clear`.
    is_significant: bool
    is_clear: bool
    doubts: tuple[Diagnostic, ...]
    #: Empty unless the pair is significant and both columns are ordered.
    direction: str
    #: The one that stands with the pair's figure too. Empty far down a list, or if the table is too large.
    sentence: str = ""
    table: CellTable | None = None
    cells: tuple[CellFinding, ...] = ()
    #: Why the column may leak the target, as a sentence.
    leak: str | None = None

    @property
    def column(self) -> Hashable:
        """The column that is not the target."""
        return self.pair[0]


def direction_of(run: SettingsRun, index: int) -> str:
    """Whether a pair of ordered columns rises, falls or bends. Empty for other pairs."""
    [kind] = run.directions_of(np.array([index])).kind
    return "" if np.isnan(kind) else DIRECTIONS[int(kind)]


def _informative_cells(table: CellTable, rows: Ints, columns: Ints, outcome: Hashable | None) -> Ints:
    """The places, among these cells, of those that deserve a sentence.

    Of a yes/no outcome, "60% yes" and "40% no" are one finding: the rarer's.
    """
    is_across = outcome_is_across(table, outcome)
    condition, result = (rows, columns) if is_across else (columns, rows)
    totals = table.observed.sum(axis=0 if is_across else 1)
    size = table.rows.sum(axis=1 if is_across else 0)[condition]
    # A share of a handful says nothing, and nor does that of nearly everybody against everybody.
    is_informative = (size >= _FEWEST_ROWS_OF_SHARE) & (size <= _NEARLY_ALL * table.rows.sum())
    for coding, codes in ((table.x, table.row_codes[rows]), (table.y, table.column_codes[columns])):
        if isinstance(coding, Levels):
            is_informative &= codes != coding.other_code
    if len(totals) == 2:
        is_rarer = result == totals.argmin()
        is_informative &= is_rarer | ~np.isin(condition, condition[is_rarer])
    return np.flatnonzero(is_informative)


def with_sentences(run: SettingsRun, finding: Finding, outcome: Hashable | None) -> Finding:
    """The finding with its table, its sentence and its most significant cells."""
    try:
        table = run.cell_table(*finding.pair)
    except DataError:
        return finding
    rows, columns = table.outlier_cells(run.settings.z_threshold)
    distinct = _informative_cells(table, rows, columns, outcome)
    # "Mostly this" tells a reader more than "seldom that", so the strongest excess leads.
    lead = distinct[table.outliers.z[rows[distinct], columns[distinct]] > 0][:1]
    chosen = np.concatenate([lead, distinct[~np.isin(distinct, lead)]])[:_CELLS_PER_FINDING]
    cells = tuple(
        CellFinding(
            (table.row_labels[row], table.column_labels[column]),
            float(table.outliers.z[row, column]),
            cell_sentence(table, row, column, outcome),
        )
        for row, column in zip(rows[chosen].tolist(), columns[chosen].tolist(), strict=True)
    )
    sentence = table_sentence(table, outcome, target_level(run, outcome))
    return replace(finding, sentence=sentence, table=table, cells=cells)


def findings_of(
    run: SettingsRun, indices: Ints, q: ArrayLike, doubts: Doubts, outcome: Hashable | None
) -> list[Finding]:
    """A `Finding` for each of these pairs, with its numbers alone."""
    z = run.significance_of(indices).z
    significant = (z >= run.settings.z_threshold).tolist()
    clear = is_clear(run, z, q, run.summary.n_rows[indices]).tolist()
    statistics, q_of = run.statistics(indices), np.asarray(q).tolist()
    found = []
    for place, index in enumerate(indices.tolist()):
        run.checkpoint()
        found.append(
            Finding(
                pair=run.names_of(index, outcome),
                statistics=statistics[place],
                q=q_of[place],
                is_significant=significant[place],
                is_clear=clear[place],
                doubts=doubts.of(int(run.first[index]), int(run.second[index])),
                direction=direction_of(run, index) if significant[place] else "",
            )
        )
    return found


def describe(
    run: SettingsRun,
    ranked: pd.DataFrame,
    doubts: Doubts,
    outcome: Hashable | None,
    n_with_sentences: int | None = None,
) -> tuple[Finding, ...]:
    """A `Finding` for each of these rows of `top_pairs`. The first so many, or all, have their sentences."""
    found = findings_of(run, ranked.index.to_numpy(np.int64), ranked["q"].to_numpy(), doubts, outcome)
    for place, finding in enumerate(found[:n_with_sentences]):
        run.checkpoint()
        found[place] = with_sentences(run, finding, outcome)
    return tuple(found)


def matching(run: SettingsRun, ranked: pd.DataFrame, search: str) -> pd.DataFrame:
    """The rows of `top_pairs` in whose two names every word of the search occurs."""
    names = [searched_text(column) for column in run.position]
    indices = ranked.index.to_numpy(np.int64)
    kept = np.ones(len(ranked), bool)
    for word in search.casefold().replace("×", " ").split():
        occurs = np.array([word in name for name in names])
        kept &= occurs[run.first[indices]] | occurs[run.second[indices]]
    return ranked[kept]
