"""From the matrix to a short list: ranked pairs, outlier cells, and an order that groups related columns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.special import ndtr
from scipy.stats import false_discovery_control

from phik_widgets.analysis.diagnostics.doubts import Doubt
from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.statistics import matched_at
from phik_widgets.analysis.questions.sentences import outcome_is_across, share_sentence
from phik_widgets.errors import DataError, display_name
from phik_widgets.stats import MatchedPhi
from phik_widgets.stats.checks import Floats, Ints

_CELL_COLUMNS = {
    "x": object,
    "x_level": object,
    "y": object,
    "y_level": object,
    "observed": np.int64,
    "expected": np.float64,
    "z": np.float64,
}
_CANDIDATES_AT_ONCE = 64
_FEWEST_ROWS_OF_SHARE, _NEARLY_ALL = 5, 0.8
#: On a wider table, the first pair to open is sought among this many with the highest φK.
_MOST_MATCHED_CANDIDATES = 3_000
#: A larger table cannot be read when it is drawn for each group, so a smaller one opens if there is one.
_MOST_LEVELS_IN_GROUPS = 12


def _objects(values: Sequence[Hashable]) -> Any:
    """One element for each name, even where the names are tuples."""
    return np.fromiter(values, object, len(values))


def _by_phik(run: SettingsRun, indices: Ints, tie_break: Floats) -> Ints:
    order = indices[np.lexsort((-tie_break, -run.phik[indices]))]
    return order[~np.isnan(run.phik[order])]


def _by_matched(run: SettingsRun, indices: Ints) -> Ints:
    matched = run.matched_of(indices)
    return indices[np.lexsort((-matched.value, -matched.low))]


def ranking(run: SettingsRun, indices: Ints, tie_break: Floats) -> Ints:
    """Those of these pairs that have a value, strongest first: by φK, or by the lower end of matched φ."""
    order = _by_phik(run, indices, tie_break)
    return order if run.settings.measure == "phik" else _by_matched(run, order)


def top_pairs(run: SettingsRun, target: Hashable | None = None) -> pd.DataFrame:
    """Indexed by each pair's index in the run."""
    z = run.significance_of(run.indices).z
    p = ndtr(-z)
    order = ranking(run, run.indices, z)
    first, second = run.first[order], run.second[order]
    if target is not None:
        wanted = run.position_of(target)
        first, second = np.full_like(first, wanted), first + second - wanted
    names = _objects(list(run.position))
    ranked = pd.DataFrame(
        {
            "x": pd.Series(names[first], order, dtype=object),
            "y": pd.Series(names[second], order, dtype=object),
            "phik": run.phik[order],
            "z": z[order],
            "p": p[order],
            "q": false_discovery_control(p[order]) if len(order) > 1 else p[order],
            "n": run.summary.n[order].astype(np.int64),
        }
    )
    if run.settings.measure == "phik":
        return ranked
    matched = run.matched_of(order)
    return ranked.assign(matched_phi=matched.value, low=matched.low, high=matched.high)


def significant_pairs(run: SettingsRun) -> pd.DataFrame:
    ranked = top_pairs(run)
    return ranked[ranked["z"] >= run.settings.z_threshold]


def strongest_pair(
    run: SettingsRun, target: Hashable | None = None, by: Hashable | None = None
) -> tuple[Hashable, Hashable]:
    """The strongest pair that is significant, or else the strongest. Few pairs need testing to find it."""
    indices = run.indices if target is None else run.indices_with(target)
    if by is not None and by in run.position and len(others := np.setdiff1d(indices, run.indices_with(by))):
        indices = others
    if by is not None and target is None:
        levels = np.maximum(run.summary.n_rows, run.summary.n_columns)[indices]
        indices = small if len(small := indices[levels <= _MOST_LEVELS_IN_GROUPS]) else indices
    order = _by_phik(run, indices, run.summary.chi2[indices])
    # A target's columns are ranked by matched φ, whatever the measure.
    if run.settings.measure == "phik" and target is None:
        candidates = order[run.phik[order] > 0]
    else:
        candidates = order = _by_matched(run, order[:_MOST_MATCHED_CANDIDATES])
    start, size = 0, 1
    while len(tried := candidates[: 8 * _CANDIDATES_AT_ONCE][start : start + size]):
        significant = run.significance_of(tried).z >= run.settings.z_threshold
        if significant.any():
            return run.names_of(tried[significant][0], target)
        start, size = start + size, min(4 * size, _CANDIDATES_AT_ONCE)
    return run.names_of((order if len(order) else indices)[0], target)


def all_outlier_cells(run: SettingsRun, target: Hashable | None = None) -> pd.DataFrame:
    found: dict[str, list[Any]] = {name: [] for name in _CELL_COLUMNS}
    for index in _by_phik(run, run.indices, run.summary.chi2).tolist():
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
        found["z"] += table.outliers.z[cells].tolist()
    order = np.argsort(-np.abs(found["z"]), kind="stable")
    return pd.DataFrame(
        {
            name: pd.Series(_objects(found[name])[order].astype(dtype), dtype=dtype)
            for name, dtype in _CELL_COLUMNS.items()
        }
    )


@dataclass(frozen=True)
class CellFinding:
    levels: tuple[str, str]
    z: float
    sentence: str


@dataclass(frozen=True)
class Finding:
    """A significant pair and its most significant cells."""

    pair: tuple[Hashable, Hashable]
    phik: float
    matched: MatchedPhi
    z: float
    q: float
    n: int
    doubts: tuple[Doubt, ...]
    cells: tuple[CellFinding, ...]
    n_outliers: int


def _worth_telling(table: CellTable, rows: Ints, columns: Ints, outcome: Hashable | None) -> Ints:
    """Places among these cells. Of a yes/no outcome, "60% yes" and "40% no" are one finding: the rarer's."""
    is_across = outcome_is_across(table, outcome)
    condition, result = (rows, columns) if is_across else (columns, rows)
    totals = table.observed.sum(axis=0 if is_across else 1)
    size = table.observed.sum(axis=1 if is_across else 0)[condition]
    # A share of a handful says nothing, and nor does that of nearly everybody against everybody.
    is_told = (size >= _FEWEST_ROWS_OF_SHARE) & (size <= _NEARLY_ALL * totals.sum())
    if len(totals) == 2:
        is_rarer = result == totals.argmin()
        is_told &= is_rarer | ~np.isin(condition, condition[is_rarer])
    return np.flatnonzero(is_told)


def cell_findings(
    run: SettingsRun, x: Hashable, y: Hashable, most: int, outcome: Hashable | None = None
) -> tuple[tuple[CellFinding, ...], int]:
    """The most significant cells of a pair, and how many such findings it has in all."""
    try:
        table = run.cell_table(x, y)
    except DataError:
        return (), 0
    rows, columns = table.outlier_cells(run.settings.z_threshold)
    distinct = _worth_telling(table, rows, columns, outcome)
    # "Mostly this" tells a reader more than "seldom that", so the strongest excess leads.
    lead = distinct[table.outliers.z[rows[distinct], columns[distinct]] > 0][:1]
    told = np.concatenate([lead, distinct[~np.isin(distinct, lead)]])[:most]
    return tuple(
        CellFinding(
            (table.row_labels[row], table.column_labels[column]),
            float(table.outliers.z[row, column]),
            share_sentence(table, row, column, outcome),
        )
        for row, column in zip(rows[told].tolist(), columns[told].tolist(), strict=True)
    ), len(distinct)


def describe(
    run: SettingsRun, ranked: pd.DataFrame, most_cells: int, outcome: Hashable | None = None
) -> tuple[Finding, ...]:
    """A `Finding` for each of these rows of `top_pairs`."""
    indices = ranked.index.to_numpy(np.int64)
    matched, doubts = run.matched_of(indices), run.doubts(indices)
    found = []
    for place, index in enumerate(indices.tolist()):
        run.checkpoint()
        pair = run.names_of(index, outcome)
        cells, n_outliers = cell_findings(run, *pair, most_cells, outcome)
        found.append(
            Finding(
                pair=pair,
                phik=float(run.phik[index]),
                matched=matched_at(matched, place),
                z=float(ranked["z"].iloc[place]),
                q=float(ranked["q"].iloc[place]),
                n=int(run.summary.n[index]),
                doubts=doubts.of(int(run.first[index]), int(run.second[index])),
                cells=cells,
                n_outliers=n_outliers,
            )
        )
    return tuple(found)


def matching(run: SettingsRun, ranked: pd.DataFrame, search: str) -> pd.DataFrame:
    """The rows of `top_pairs` in whose two names every word of the search occurs."""
    names = [display_name(column).casefold() for column in run.position]
    indices = ranked.index.to_numpy(np.int64)
    kept = np.ones(len(ranked), bool)
    for word in search.casefold().replace("×", " ").split():
        occurs = np.array([word in name for name in names])
        kept &= occurs[run.first[indices]] | occurs[run.second[indices]]
    return ranked[kept]


def clustered_order(strength: Floats) -> list[int]:
    """Positions that put strongly related columns side by side."""
    distance = 1 - np.nan_to_num(strength[np.triu_indices(len(strength), 1)])
    return [int(leaf) for leaf in leaves_list(linkage(distance, "average"))]
