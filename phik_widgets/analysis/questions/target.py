"""What goes with my target?"""

from __future__ import annotations

from collections.abc import Hashable
from itertools import compress

import numpy as np

from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.statistics import matched_at
from phik_widgets.analysis.questions.answers import Spread, TargetEntry, TargetView
from phik_widgets.analysis.questions.contrasts import Contrasts, featured_level
from phik_widgets.analysis.questions.distributions import Z_95, distributions
from phik_widgets.analysis.questions.grouping import Axis, axis_of
from phik_widgets.analysis.questions.redundancy import determination_sentence, determinations
from phik_widgets.errors import DataError, display_name
from phik_widgets.limits import MAX_TABLE_CELLS
from phik_widgets.stats import significance
from phik_widgets.stats.checks import Ints
from phik_widgets.stats.determination import shares_determined
from phik_widgets.stats.groups import batch_of_tables

#: A column that removes this share of the uncertainty about the target is too good to be true.
LEAK_SHARE = 0.85
_MOST_SENTENCES = 25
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


def _in_shares(run: SettingsRun, column: Axis, target: Axis) -> str:
    pair = run.pair(run.index_of(column.coding.column, target.coding.column))
    if pair.x.size * pair.y.size > MAX_TABLE_CELLS:
        return ""
    flat = np.zeros(pair.x.size * pair.y.size)
    flat[pair.counts.cells] = pair.counts.counts
    counts = flat.reshape(pair.x.size, -1) if pair.x is column.coding else flat.reshape(pair.x.size, -1).T
    contrasts = Contrasts(
        column, target, counts[np.ix_(column.codes, target.codes)][None], target.coding.column
    )
    return contrasts.sentence(contrasts.clearest())


def _sentences(run: SettingsRun, target: Hashable, columns: list[Hashable]) -> dict[Hashable, str]:
    """In medians where the target is a number and they show the relation, and otherwise in shares."""
    axes = [axis_of(run, column) for column in columns]
    medians = {column: found.sentence() for column, found in distributions(run, target, axes).items()}
    return {
        column: medians.get(column) or _in_shares(run, axis, axis_of(run, target))
        for column, axis in zip(columns, axes, strict=True)
    }


def rank_for_target(run: SettingsRun, target: Hashable) -> tuple[TargetEntry, ...]:
    """Every other usable column: possible leaks first, then by the lower end of matched φ."""
    indices = run.indices_with(target)
    matched, z = run.matched_of(indices), run.significance_of(indices).z
    leaks, doubts = _leaks(run, target, indices), run.doubts(indices)
    columns = [run.names_of(index, last=target)[0] for index in indices.tolist()]
    order = np.lexsort(
        (-z, -matched.value, -matched.low, np.array([column not in leaks for column in columns]))
    )
    significant = z >= run.settings.z_threshold
    told = [columns[place] for place in order[:_MOST_SENTENCES].tolist() if significant[place]]
    sentences = _sentences(run, target, told)
    return tuple(
        TargetEntry(
            column=columns[place],
            matched=matched_at(matched, place),
            phik=float(run.phik[indices[place]]),
            z=float(z[place]),
            n=int(run.summary.n[indices[place]]),
            significant=bool(significant[place]),
            leak=leaks.get(columns[place]),
            doubts=doubts.of(run.position[columns[place]], run.position[target]),
            sentence=sentences.get(columns[place], ""),
        )
        for place in order.tolist()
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
    middle = (counts + Z_95**2 / 2) / (n + Z_95**2)
    margin = Z_95 * np.sqrt(counts * (n - counts) / n + Z_95**2 / 4) / (n + Z_95**2)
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
    column, codes = (y, table.column_codes) if x == target else (x, table.row_codes)
    distribution = distributions(run, target, [axis_of(run, column)]).get(column)
    if run.significance_of(np.array([run.index_of(x, y)])).z.item() >= run.settings.z_threshold:
        sentence = _sentences(run, target, [column])[column]
    else:
        sentence = f"{display_name(target)} does not clearly vary with {display_name(column)}."
    return shares_of(table, target, None if distribution is None else distribution.spread(codes), sentence)
