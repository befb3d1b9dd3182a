"""What goes with my target?"""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from phik_widgets.analysis.diagnostics.doubts import find_doubts
from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.pairs.recounting import counted_pairs
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.statistics import MATCHED_PHI
from phik_widgets.analysis.questions.answers import Spread, TargetView
from phik_widgets.analysis.questions.distributions import Z_95, distributions
from phik_widgets.analysis.questions.findings import Finding, findings_of, ranking
from phik_widgets.analysis.questions.grouping import Grouping
from phik_widgets.analysis.questions.leaks import find_leaks
from phik_widgets.analysis.questions.sentences import (
    Cuts,
    Part,
    Sentence,
    Side,
    featured_level,
    percent,
    table_sentence,
    target_level,
)
from phik_widgets.analysis.questions.sentences.medians import median_sentence, median_texts
from phik_widgets.errors import DataError, display_name
from phik_widgets.stats.checks import Floats
from phik_widgets.stats.false_discovery import q_values

_MOST_SENTENCES = 25


def _sentences(run: SettingsRun, target: Hashable, columns: list[Hashable]) -> dict[Hashable, str]:
    """Each column's sentence. It has medians if the target is a number and they show it, or else shares."""
    axes, found = [run.axis_of(column) for column in columns], {}
    medians = {column: median_sentence(each) for column, each in distributions(run, target, axes).items()}
    level = target_level(run, target)
    for column in columns:
        with suppress(DataError):  # too large to lay out
            found[column] = medians.get(column) or table_sentence(
                run.cell_table(column, target), target, level
            )
    return found


def rank_for_target(run: SettingsRun, target: Hashable) -> tuple[Finding, ...]:
    """Every other usable column, as `top_pairs` ranks them by matched φ. Those without a value come last."""
    indices = run.indices_with(target)
    ranked = ranking(run, indices, MATCHED_PHI)
    indices = np.concatenate([ranked, np.setdiff1d(indices, ranked)])
    q = np.full(len(indices), np.nan)
    q[: len(ranked)] = q_values(run.significance_of(ranked).z)
    found, leaks = findings_of(run, indices, q, find_doubts(run, indices), target), find_leaks(run, target)
    sentences = _sentences(run, target, [one.column for one in found[:_MOST_SENTENCES] if one.is_significant])
    return tuple(
        replace(one, sentence=sentences.get(one.column, ""), leak=leaks.get(one.column)) for one in found
    )


def shares_of(
    table: CellTable,
    target: Hashable,
    spread: Spread | None = None,
    sentence: str = "",
    merging: Floats | None = None,
) -> TargetView:
    """The target's shares in any table that holds it, such as one group's. An empty bin has NaN.

    `merging` has a row for each level of the target, with a 1 at the level that it is counted as.
    """
    table = table.transposed if table.x.column == target else table
    (column, outcome), counts = table.axes, table.observed if merging is None else table.observed @ merging
    totals = counts.sum(axis=1, keepdims=True)
    n = np.where(totals > 0, totals, np.nan)
    shares = counts / n
    if merging is None:
        n = n / table.design.of_shares()[np.ix_(column.codes, outcome.codes)]
    else:
        scores = np.zeros((table.y.size, merging.shape[1]))
        scores[outcome.codes] = merging
        n = n / table.design.of_shares(scores)[column.codes]
    middle = (shares * n + Z_95**2 / 2) / (n + Z_95**2)
    margin = Z_95 * np.sqrt(n * shares * (1 - shares) + Z_95**2 / 4) / (n + Z_95**2)
    return TargetView(
        column=column.coding,
        target=outcome.coding,
        codes=column.codes,
        target_codes=outcome.codes,
        sizes=table.rows.sum(axis=1).astype(np.int64),
        shares=shares,
        low=np.clip(middle - margin, 0, shares),
        high=np.clip(middle + margin, shares, 1),
        overall=counts.sum(axis=0) / max(counts.sum(), 1),
        outcome=featured_level(outcome, counts.sum(axis=0)),
        spread=spread,
        sentence=sentence,
        is_weighted=table.is_weighted,
    )


def target_in_groups(run: SettingsRun, target: Hashable, by: Hashable) -> Sentence:
    """A heading, with a side for each group: the target's median, or the share of its featured level."""
    groups, outcome = Grouping(run, by).axis, run.axis_of(target)
    labels = [groups.label(place) for place in range(len(groups.codes))]
    if (distribution := distributions(run, target, [groups]).get(by)) is not None:
        heading, counts = f"Median {display_name(target)}", distribution.counts
        has_rows = np.asarray(counts.any(axis=1))
        medians = distribution.medians_of(counts[has_rows])
        texts = median_texts(distribution.target.scale, medians)
        sides = map(Side, compress(labels, has_rows), distribution.lengths(medians), texts)
    else:
        [pair] = counted_pairs(run, "groups", [(groups.coding, outcome.coding)])
        counts = np.zeros((groups.coding.size, outcome.coding.size))
        counts.flat[pair.counts.cells] = pair.counts.counts
        counts = counts[np.ix_(groups.codes, outcome.codes)]
        totals = counts.sum(axis=0)
        place = featured_level(outcome, totals)
        level = target_level(run, target) or Cuts(outcome, totals, [Part(place, place + 1)]).outcome(0)
        is_weighted, in_level = run.design.is_weighted, np.isin(outcome.codes, level.codes)
        heading = f"{'Weighted share' if is_weighted else 'Share of rows'} where {level.clause}"
        shares = {
            label: row[in_level].sum() / row.sum()
            for label, row in zip(labels, counts, strict=True)
            if row.any()
        }
        sides = map(Side, shares, shares.values(), map(percent, shares.values()))
    sentence = Sentence(f"{heading}, by {display_name(by)}:")
    sentence.sides = tuple(sides)
    return sentence


def target_view(run: SettingsRun, x: Hashable, y: Hashable, target: Hashable) -> TargetView | None:
    """The target in each bin of the other column.

    None unless the pair holds the target, and has a table with rows in it.
    """
    if target not in (x, y):
        return None
    try:
        table = run.cell_table(x, y)
    except DataError:
        return None
    if not table.observed.size:
        return None
    column, codes = (y, table.column_codes) if x == target else (x, table.row_codes)
    distribution = distributions(run, target, [run.axis_of(column)]).get(column)
    if run.is_significant(np.array([run.index_of(x, y)])).item():
        sentence = _sentences(run, target, [column]).get(column, "")
    else:
        sentence = f"{display_name(target)} does not clearly vary with {display_name(column)}."
    view = shares_of(table, target, None if distribution is None else distribution.spread(codes), sentence)
    level, target_codes = target_level(run, target), view.target_codes.tolist()
    if level is not None and level.codes[-1] in target_codes:
        view = replace(view, outcome=target_codes.index(level.codes[-1]))
    return replace(view, level=level)
