"""What goes with my target?"""

from __future__ import annotations

from collections.abc import Hashable
from itertools import compress

import numpy as np

from phik_widgets.analysis.contingency import CellTable
from phik_widgets.analysis.questions.answers import Spread, TargetEntry, TargetView
from phik_widgets.analysis.questions.contrasts import Contrasts, featured_level
from phik_widgets.analysis.questions.counting import FINE_BINS, counted_pairs, fine_edges, recut
from phik_widgets.analysis.questions.grouping import Axis, axis_of
from phik_widgets.analysis.questions.redundancy import determination_sentence, determinations
from phik_widgets.analysis.run import SettingsRun
from phik_widgets.analysis.statistics import matched_at
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.edges import uniform_edges
from phik_widgets.errors import DataError, display_name
from phik_widgets.limits import MAX_TABLE_CELLS
from phik_widgets.stats import significance
from phik_widgets.stats.checks import Floats, Ints
from phik_widgets.stats.determination import shares_determined
from phik_widgets.stats.groups import batch_of_tables

#: A column that removes this share of the uncertainty about the target is too good to be true.
LEAK_SHARE = 0.85
_MOST_SENTENCES = 25
#: A numeric target of at most this many values is shown in shares.
_FEW_VALUES = 5
_Z_95 = 1.959964
_ASK = "Check that it is known before the target is."


def _leaks_by_absence(run: SettingsRun, target: Hashable, indices: Ints) -> dict[Hashable, str]:
    """Columns that are filled in only for some outcomes. Leaving out missing values hides just that."""
    outcome, tables = axis_of(run, target), {}
    for index in indices.tolist():
        column = run.coding_of(run.names_of(index, last=target)[0])
        if run.totals[run.position[column.column]][column.missing_code]:
            pair = run.pair(index)
            row, across, count = pair.cells()
            own, outcomes = (row, across) if pair.x is column else (across, row)
            size = outcome.coding.size
            table = np.bincount((own == column.missing_code) * size + outcomes, count, 2 * size)
            tables[column.column] = table.reshape(2, size)[:, outcome.codes]
    if not (tables and len(outcome.codes)):
        return {}
    stack = np.array(list(tables.values()), np.float64)
    telling = shares_determined(batch_of_tables(stack), LEAK_SHARE).columns >= LEAK_SHARE
    return {
        column: f"{display_name(column)} gives away {display_name(target)} by where it is missing. {_ASK}"
        for column, table in compress(tables.items(), telling)
        if significance(table).z >= run.settings.z_threshold
    }


def _leaks(run: SettingsRun, target: Hashable, indices: Ints) -> dict[Hashable, str]:
    by_value = {
        one.determined_by: f"{determination_sentence(run, one)} {_ASK}"
        for one in determinations(run, indices, LEAK_SHARE, only=target)
    }
    return _leaks_by_absence(run, target, indices) | by_value


def _sentence(column: Axis, target: Axis, counts: Floats) -> str:
    contrasts = Contrasts(column, target, counts[None], target.coding.column)
    return contrasts.sentence(contrasts.clearest())


def _sentence_of_pair(run: SettingsRun, index: int, target: Hashable) -> str:
    pair = run.pair(index)
    x, y = axis_of(run, pair.x.column), axis_of(run, pair.y.column)
    if pair.x.size * pair.y.size > MAX_TABLE_CELLS:
        return ""
    counts = np.zeros(pair.x.size * pair.y.size)
    counts[pair.counts.cells] = pair.counts.counts
    counts = counts.reshape(pair.x.size, -1)[np.ix_(x.codes, y.codes)]
    return _sentence(y, x, counts.T) if pair.x.column == target else _sentence(x, y, counts)


def rank_for_target(run: SettingsRun, target: Hashable) -> tuple[TargetEntry, ...]:
    """Every other usable column: possible leaks first, then by the lower end of matched φ."""
    indices = run.indices_with(target)
    matched, z = run.matched_of(indices), run.significance_of(indices).z
    leaks, doubts = _leaks(run, target, indices), run.doubts(indices)
    columns = [run.names_of(index, last=target)[0] for index in indices.tolist()]
    order = np.lexsort(
        (-z, -matched.value, -matched.low, np.array([column not in leaks for column in columns]))
    )
    entries = []
    for rank, place in enumerate(order.tolist()):
        index, column = int(indices[place]), columns[place]
        significant = bool(z[place] >= run.settings.z_threshold)
        entries.append(
            TargetEntry(
                column=column,
                matched=matched_at(matched, place),
                phik=float(run.phik[index]),
                z=float(z[place]),
                n=int(run.summary.n[index]),
                significant=significant,
                leak=leaks.get(column),
                doubts=doubts.of(run.position[column], run.position[target]),
                sentence=_sentence_of_pair(run, index, target)
                if significant and rank < _MOST_SENTENCES
                else "",
            )
        )
    return tuple(entries)


def _spread(run: SettingsRun, column: Coding, codes: Ints, target: Bins) -> Spread | None:
    """Percentiles from bins so fine, by rank and by width, that a plot cannot show the difference."""
    by_rank = fine_edges(run, [target])[target]
    few_edges = len(by_rank) <= 2 * _FEW_VALUES + 2
    by_width = uniform_edges(target.scale, target.low, target.high, FINE_BINS)
    fine = recut(run, target, by_rank + by_width)
    row, fine_code, count = counted_pairs(run, [(column, fine)])[0].cells()
    kept = np.isin(row, codes) & (fine_code > fine.underflow_code) & (fine_code < fine.overflow_code)
    counts = np.zeros((len(codes), len(fine.edges)))
    counts[np.searchsorted(codes, row[kept]), fine_code[kept]] = count[kept]
    drops = run.settings.drops_of(target.column)
    below, above = np.array([(edge < target.edges[0], edge > target.edges[-1]) for edge in fine.edges]).T
    counts[:, (below & drops.underflow) | (above & drops.overflow)] = 0
    if few_edges and np.count_nonzero(counts.any(axis=0)) <= _FEW_VALUES:
        return None
    # A bin stands for the greatest value that it can hold, which is exact wherever values are common.
    step = target.scale.step
    values = np.array([edge // step * step if step else edge for edge in fine.edges], np.float64)

    def at(table: Floats, share: float | Floats) -> Floats:
        sizes = table.sum(axis=1)
        rank = np.clip(np.ceil(share * sizes), 1, np.maximum(sizes, 1))
        return np.where(sizes > 0, values[(table.cumsum(axis=1) >= rank[:, None]).argmax(axis=1)], np.nan)

    margin = _Z_95 / (2 * np.sqrt(np.maximum(counts.sum(axis=1), 1)))
    return Spread(
        p10=at(counts, 0.1),
        p25=at(counts, 0.25),
        median=at(counts, 0.5),
        p75=at(counts, 0.75),
        p90=at(counts, 0.9),
        median_low=at(counts, 0.5 - margin),
        median_high=at(counts, 0.5 + margin + 1 / np.maximum(counts.sum(axis=1), 1)),
        overall_median=float(at(counts.sum(axis=0, keepdims=True), 0.5)[0]),
    )


def shares_of(
    table: CellTable, target: Hashable, spread: Spread | None = None, sentence: str = ""
) -> TargetView:
    """The target's shares in any table that holds it, such as one group's. An empty bin has NaN."""
    column, outcome, counts = (
        Axis(table.x, table.row_codes),
        Axis(table.y, table.column_codes),
        table.observed,
    )
    if table.x.column == target:
        column, outcome, counts = outcome, column, counts.T
    sizes = counts.sum(axis=1, keepdims=True)
    n = np.where(sizes > 0, sizes, np.nan)
    middle = (counts + _Z_95**2 / 2) / (n + _Z_95**2)
    margin = _Z_95 * np.sqrt(counts * (n - counts) / n + _Z_95**2 / 4) / (n + _Z_95**2)
    return TargetView(
        column=column.coding,
        target=outcome.coding,
        codes=column.codes,
        target_codes=outcome.codes,
        sizes=sizes[:, 0].astype(np.int64),
        shares=counts / n,
        low=np.clip(middle - margin, 0, counts / n),
        high=np.clip(middle + margin, counts / n, 1),
        overall=counts.sum(axis=0) / max(counts.sum(), 1),
        outcome=featured_level(outcome, counts.sum(axis=0)),
        spread=spread,
        sentence=sentence,
    )


def target_view(run: SettingsRun, x: Hashable, y: Hashable, target: Hashable) -> TargetView | None:
    """None unless the pair holds the target, and has a table with records in it."""
    if target not in (x, y):
        return None
    try:
        table = run.cell_table(x, y)
    except DataError:
        return None
    if not table.observed.size:
        return None
    column, codes = (table.y, table.column_codes) if x == target else (table.x, table.row_codes)
    coding, index = run.coding_of(target), run.index_of(x, y)
    spread = _spread(run, column, codes, coding) if isinstance(coding, Bins) else None
    if run.significance_of(np.array([index])).z.item() >= run.settings.z_threshold:
        sentence = _sentence_of_pair(run, index, target)
    else:
        sentence = f"{display_name(target)} does not clearly vary with {display_name(column.column)}."
    return shares_of(table, target, spread, sentence)
