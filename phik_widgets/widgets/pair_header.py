"""What stands above the open pair's figure: its numbers, its doubts and its modes."""

from __future__ import annotations

import math

from phik_widgets.analysis.session.results import Results
from phik_widgets.display import text
from phik_widgets.display.pair import TARGET_MODE, holds_target
from phik_widgets.display.tables import TABLE_MODES
from phik_widgets.widgets.bar import Group, Option, Text
from phik_widgets.widgets.listing import measures

MODES = (*TABLE_MODES, TARGET_MODE)
_TARGET = Option("Target", TARGET_MODE, "The target in each bin or level of the other column")
_TABLE_OPTIONS = [
    Option("Z", "z", "How significant each cell's excess or deficit is"),
    Option("Observed", "observed", "The rows in each cell"),
    Option("Row %", "row_percent", "Each cell as a share of its row"),
    Option("Column %", "column_percent", "Each cell as a share of its column"),
    Option(
        "Expected",
        "expected",
        "The paper's estimate of each cell from the other cells, which Z tests against",
    ),
]
_WORTH = "So many independent rows of equal weight would leave as much to chance"
_Z = "How sure the relation is, in standard deviations"


def mode_options(results: Results) -> list[Option]:
    return [_TARGET, *_TABLE_OPTIONS] if holds_target(results) else _TABLE_OPTIONS


def figures(results: Results) -> Group:
    """Both measures always, with the one in use first."""
    whole, checks = results.statistics, results.cross_checks
    others = {
        "Cramér’s φ": results.contingency.cramers_phi if results.contingency else math.nan,
        "Pearson": checks.pearson if checks else math.nan,
        "Spearman": checks.spearman if checks else math.nan,
    }
    reasons = "\n".join(doubt.text for doubt in results.pair_doubts)
    mark = "may mislead" if any(doubt.is_warning for doubt in results.pair_doubts) else "φK differs"
    return Group(
        [
            *measures(whole, results.measure, "phik-main"),
            Text("Z", text.z_text(whole.z), tip=_Z, style="phik-main"),
            Text(mark, role="note", tip=reasons, style="phik-doubtful") if reasons else None,
            Text("n", text.fixed(whole.n_rows, 0), tip="The rows that have a value in both columns"),
            Text("worth about", text.worth_text(whole.effective_rows), tip=_WORTH)
            if results.settings.design
            else None,
            *(Text(name, f"{value:z.2f}") for name, value in others.items() if not math.isnan(value)),
        ],
        style="phik-figures",
    )
