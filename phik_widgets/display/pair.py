"""Which picture of the open pair suits the question: its table, its target or its groups."""

from __future__ import annotations

import math

from phik_widgets.analysis.pairs.tables import has_order
from phik_widgets.analysis.questions.answers import Group
from phik_widgets.analysis.questions.sentences import table_sentence
from phik_widgets.analysis.questions.sentences.nothing_clear import trend_clause
from phik_widgets.analysis.session.results import Results
from phik_widgets.display.group_tables import groups_picture
from phik_widgets.display.pair_views import RATES
from phik_widgets.display.palette import Theme
from phik_widgets.display.picking import Axes
from phik_widgets.display.picture import Picture
from phik_widgets.display.tables import rows_from_top
from phik_widgets.display.target_groups import TargetByGroup
from phik_widgets.display.target_rows import row_labels
from phik_widgets.display.target_shares import shares_picture
from phik_widgets.display.target_spread import spread_picture
from phik_widgets.errors import display_name, some_of

TARGET_MODE = "target"
#: Beyond these a browser would take seconds, for a picture that nobody could read.
MOST_TARGET_ROWS, MOST_GROUPED_CELLS = 500, 40_000
#: A row with its labels costs about as much as this many cells.
_CELLS_FOR_A_ROW = 10


def holds_target(results: Results) -> bool:
    """Whether the pair has the target in it, and few enough levels to draw the target in each."""
    return results.target_view is not None and len(results.target_view.codes) <= MOST_TARGET_ROWS


def is_split(results: Results) -> bool:
    """Whether the pair has groups, and few enough cells to draw each."""
    if results.groups is None or results.table is None:
        return False
    rows, columns = results.table.observed.shape
    cells = max(rows * columns, _CELLS_FOR_A_ROW * max(rows, columns))
    return bool(0 < len(results.groups.groups) * cells <= MOST_GROUPED_CELLS)


def default_mode(results: Results) -> str:
    table = results.table
    if RATES.applies(results):
        return RATES.mode
    if holds_target(results):
        return TARGET_MODE
    # A group is often too small for any one cell to be significant, yet its cloud of rows shows a slope.
    if table is not None and is_split(results) and has_order(table.x) and has_order(table.y):
        return "observed" if min(table.observed.shape) > 2 else "z"
    return "z"


def axes_of(results: Results, mode: str) -> Axes:
    table, view = results.table, results.target_view
    if mode == TARGET_MODE and view is not None:
        return Axes(row_labels(view), view.target_labels, results.pair[0] == results.target)
    assert table is not None
    labels = table.row_labels
    return Axes([labels[row] for row in rows_from_top(table.x, table.row_codes)], table.column_labels)


def _plain_caption(results: Results, mode: str) -> str:
    table, view, threshold = results.table, results.target_view, results.settings.z_threshold
    if table is None or min(table.observed.shape) < 2:
        return ""
    # Each conclusion comes with the doubt that could overturn it: a picture of the screen has no tooltips.
    doubts = {doubt.kind: doubt.text for doubt in results.pair_doubts}
    if results.statistics.z >= threshold:
        shares = (
            view.sentence
            if view and mode == TARGET_MODE
            else table_sentence(table, results.target, view.level if view else None)
        )
        return f"{doubts.get('few_rows', '')} {shares}".strip()
    unclear = f"No relation is clear: Z is under {threshold:g}, so this pattern could be chance."
    spearman = results.cross_checks.spearman if results.cross_checks else math.nan
    if spearman**2 * (results.statistics.effective_rows - 1) >= threshold**2:
        unclear = f"Z is under {threshold:g} over all cells, but the two {trend_clause(spearman)}."
    return " ".join([unclear, *doubts.values()])


def caption_of(results: Results, mode: str) -> str:
    """The picture in words, beyond the verdict on the groups that stands above it."""
    groups = results.groups
    if groups is None or groups.comparison is None:
        return _plain_caption(results, mode)
    sentences = [
        groups.comparison.sentence.removeprefix(groups.verdict).strip(),
        *(note.text for note in groups.notes),
    ]
    if groups.groups and not is_split(results):
        sentences.append("This table is too large to draw for each group. Lower bins or max_categories.")
    elif empty := [group.label for group in groups.groups if not group.statistics.n_rows]:
        listed = some_of(len(empty), empty.__getitem__)
        sentences.append(f"No row has both columns where {display_name(results.by)} is {listed}.")
    return " ".join(sentences).strip()


def _all_and_groups(results: Results) -> list[Group]:
    assert results.groups is not None and results.table is not None
    spearman = results.cross_checks.spearman if results.cross_checks else math.nan
    whole = Group(label="All", code=-1, table=results.table, spearman=spearman, statistics=results.statistics)
    return [whole, *(group for group in results.groups.groups if group.statistics.n_rows)]


def question_picture(
    results: Results,
    mode: str,
    width: float,
    height: float,
    theme: Theme,
) -> Picture | None:
    """The picture of the target or of the groups. None where the mode asks for one plain table."""
    view = results.target_view if mode == TARGET_MODE else None
    if not is_split(results):
        if view is not None and view.spread is not None:
            return spread_picture(view, width, height, theme)
        return None if view is None else shares_picture(view, width, height, theme)
    by, groups, threshold = display_name(results.by), _all_and_groups(results), results.settings.z_threshold
    if view is None:
        return groups_picture(by, groups, mode, threshold, width, height, theme, results.target)
    comparison = results.groups.comparison if results.groups else None
    outcome = comparison.outcome if comparison else None
    return TargetByGroup(by, groups, view, outcome, threshold).picture(width, height, theme)
