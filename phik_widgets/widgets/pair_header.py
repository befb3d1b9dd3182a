"""What stands above the open pair's figure: its numbers, its doubts and its modes."""

from __future__ import annotations

import math
from collections.abc import Callable

from phik_widgets.analysis.questions.adjusting import OPEN_RATES
from phik_widgets.analysis.session.results import Results
from phik_widgets.display import text
from phik_widgets.display.pair import TARGET_MODE, holds_target
from phik_widgets.display.pair_views import PAIR_VIEWS, RATES
from phik_widgets.display.tables import TABLE_MODES
from phik_widgets.widgets.bar import Button, Group, Option, Text
from phik_widgets.widgets.listing import measures

MODES = (*TABLE_MODES, TARGET_MODE, *PAIR_VIEWS)
_TARGET = Option("Target", TARGET_MODE, "The target in each bin or level of the other column")
_TABLE_OPTIONS = [
    Option("Z", "z", "How significant each cell's excess or deficit is"),
    Option("Observed", "observed", "The rows in each cell"),
    Option("Row %", "row_percent", "Each cell as a share of its row"),
    Option("Column %", "column_percent", "Each cell as a share of its column"),
    Option("Expected", "independent", "The rows that each cell would have if the columns were unrelated"),
]
_ESTIMATE = Option(
    "Paper’s estimate", "expected", "Each cell as estimated from the other cells, which Z tests against"
)
_EFFECTIVE = "So many independent rows of equal weight would leave as much to chance"
_Z = "How sure the relation is, in standard deviations"


def mode_options(results: Results, mode: str | None) -> list[Option]:
    """The tabs of the open pair. The paper's estimate has one while `mode` is it or the expected counts."""
    views = [Option(view.label, view.mode, view.tip) for view in PAIR_VIEWS.values() if view.applies(results)]
    # Counts of events would mislead beside their rates.
    has_rates = results.settings.exposure is not None and RATES.applies(results)
    first = [_TARGET] if holds_target(results) and not has_rates else []
    return [*first, *views, *_TABLE_OPTIONS, *([_ESTIMATE] if mode in ("independent", "expected") else [])]


def _z_of_model(results: Results) -> Text | None:
    """The adjusted Z, or that of the rates, where it says something else than the Z of the pair's counts."""
    rates, threshold = results.answers.get(OPEN_RATES), results.settings.z_threshold
    if rates is None or not (rates.adjusted_for or rates.quantity.kind == "rate"):
        return None
    name = "adjusted Z" if rates.adjusted_for else "Z of the rates"
    tip = "The numbers to the left are those of the pair’s plain counts"
    return Text(name, text.z_text(rates.effect.z, threshold), tip=tip, style="phik-main")


def figures(results: Results, shows_all: bool, unfold: Callable[[], None]) -> Group:
    """The measure in use, Z and n, and a button that unfolds the other measures."""
    whole, checks = results.statistics, results.cross_checks
    in_use, other = measures(whole, results.measure, "phik-main")[0], measures(whole, results.measure)[1]
    classical = {
        "Cramér’s φ": results.contingency.cramers_phi if results.contingency else math.nan,
        "Pearson": checks.pearson if checks else math.nan,
        "Spearman": checks.spearman if checks else math.nan,
    }
    rest = [
        other,
        *(Text(name, f"{value:z.2f}") for name, value in classical.items() if not math.isnan(value)),
    ]
    reasons = "\n".join(doubt.text for doubt in results.pair_doubts)
    is_warning = any(doubt.is_warning for doubt in results.pair_doubts)
    mark = Text(
        "may mislead" if is_warning else "φK differs", role="note", tip=reasons, style="phik-doubtful"
    )
    effective = Text("worth about", text.effective_rows_text(whole.effective_rows), tip=_EFFECTIVE)
    return Group(
        [
            in_use,
            Text("Z", text.z_text(whole.z, results.settings.z_threshold), tip=_Z, style="phik-main"),
            Text("n", text.fixed(whole.n_rows, 0), tip="The rows that have a value in both columns"),
            _z_of_model(results),
            effective if results.settings.design else None,
            mark if is_warning or (reasons and shows_all) else None,
            Button("Other measures", unfold, shows_all, style="phik-quiet"),
            Group(rest, key="rest", style="phik-other-measures") if shows_all else None,
        ],
        style="phik-figures",
    )
