"""What stands above the open pair's figure: its numbers, its doubts and its modes."""

from __future__ import annotations

import math

from phik_widgets.analysis.session.results import Results
from phik_widgets.display import text
from phik_widgets.display.pair import TARGET_MODE, figures_of, holds_target
from phik_widgets.display.tables import TABLE_MODES
from phik_widgets.widgets.bar import Group, Item, Option, Text

MODES = (*TABLE_MODES, TARGET_MODE)
_TARGET = Option("Target", TARGET_MODE, "The target in each bin or level of the other column")
_TABLE_OPTIONS = [
    Option("Z", "z", "How significant each cell's excess or deficit is"),
    Option("Observed", "observed", "The records in each cell"),
    Option("Row %", "row_percent", "Each cell as a share of its row"),
    Option("Column %", "column_percent", "Each cell as a share of its column"),
    Option(
        "Expected",
        "expected",
        "The paper's estimate of each cell from the other cells, which Z tests against",
    ),
]
_PHIK = "The paper's strength, from 0 to 1. It depends on the table's shape."
_MATCHED = "Strength from 0 to 1 that means the same on every table shape, with its 95% interval"
_Z = "How sure the relation is, in standard deviations"


def mode_options(results: Results) -> list[Option]:
    return [_TARGET, *_TABLE_OPTIONS] if holds_target(results) else _TABLE_OPTIONS


def figures(results: Results) -> Group:
    """Both measures always, with the one in use first."""
    whole, checks = figures_of(results), results.cross_checks
    matched = whole.matched
    interval = f"{text.phik_text(matched.low)}–{text.phik_text(matched.high)}"
    measures: list[Item] = [
        Text("φK", text.phik_text(whole.phik), tip=_PHIK, style="phik-main"),
        Group(
            [
                Text("matched φ", text.phik_text(matched.value), style="phik-main"),
                None if math.isnan(matched.value) else Text(f"({interval})"),
            ],
            tip=_MATCHED,
        ),
    ]
    others = {
        "Cramér’s φ": results.contingency.cramers_phi if results.contingency else math.nan,
        "Pearson": checks.pearson if checks else math.nan,
        "Spearman": checks.spearman if checks else math.nan,
    }
    reasons = "\n".join(doubt.text for doubt in results.pair_doubts)
    # Where matched φ is the measure, a disagreement is a doubt about the other number.
    is_of_phik = results.settings.measure != "phik" and all(d.kind == "disagree" for d in results.pair_doubts)
    mark = "φK differs" if is_of_phik else "doubtful"
    return Group(
        [
            *(measures if results.settings.measure == "phik" else reversed(measures)),
            Text("Z", text.z_text(whole.z), tip=_Z, style="phik-main"),
            Text(mark, role="note", tip=reasons, style="phik-doubtful") if reasons else None,
            Text("n", text.fixed(whole.n, 0), tip="The records that have a value in both columns"),
            *(Text(name, f"{value:z.2f}") for name, value in others.items() if not math.isnan(value)),
        ],
        style="phik-figures",
    )
