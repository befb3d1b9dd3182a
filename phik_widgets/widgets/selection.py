"""The line under the open pair's figure that names what is selected, and filters by it."""

from __future__ import annotations

from functools import partial

from phik_widgets.analysis.columns import filtering
from phik_widgets.analysis.columns.choices import MOST_NAMED_LEVELS, merged_levels
from phik_widgets.analysis.columns.filtering import Codes
from phik_widgets.data.coding import Levels
from phik_widgets.display.picking import Labels
from phik_widgets.errors import counted, display_name
from phik_widgets.model.live import LiveAnalysis
from phik_widgets.model.state import State
from phik_widgets.widgets.bar import Button, Group, Item, Jump, Option, Picker
from phik_widgets.widgets.filters import set_filter


def selection_text(codes: Codes) -> str:
    return " and ".join(f"{display_name(coding.column)} = {coding.labels[code]}" for coding, code in codes)


def _scopes(levels: Labels, codes: Codes) -> dict[Labels, Codes]:
    """The selection itself, and then each of its labels alone."""
    places = [place for place, label in enumerate(levels) if label is not None]
    alone = {
        tuple(levels[place] if other == place else None for other in range(max(2, place + 1))): [code]
        for place, code in zip(places, codes, strict=True)
    }
    return {levels: codes, **alone}


def _filter(live: LiveAnalysis, *, keeps: bool) -> None:
    state = live.state
    results, codes = state.results, state.selection.codes
    if results is None or not codes or results.settings != state.request.settings:
        return

    rows, merged = (
        results.settings.row_filter,
        partial(merged_levels, live.opened.caches(results.settings).source),
    )
    rows = filtering.only(rows, codes) if keeps else filtering.without(rows, codes, merged)
    label = f"{'Only' if keeps else 'Without'} {selection_text(codes)}"
    set_filter(live, label, rows)


def selection_line(live: LiveAnalysis, state: State) -> list[Item]:
    results, levels, codes = state.results, state.selection.levels, state.selection.codes
    if results is None or levels is None or not state.shows_selection:
        return []
    options = [
        Option(f"{counted(results.size_of(scope), 'row')}: {selection_text(scope)}", labels)
        for labels, scope in _scopes(levels, codes).items()
    ]
    is_empty = not results.size_of(codes)
    merged = (c.merged for c, code in codes if isinstance(c, Levels) and code == c.other_code)
    is_unnamed = len(codes) > 1 and max(merged, default=0) > MOST_NAMED_LEVELS
    why_not = "(other) holds too many levels to name them" if is_unnamed else ""
    buttons = [
        Button("Only these rows", partial(_filter, live, keeps=True), disabled=is_empty),
        Button(
            "Without these rows",
            partial(_filter, live, keeps=False),
            disabled=is_empty or is_unnamed,
            tip=why_not,
        ),
        # On a laptop the rows appear below the fold.
        Jump("Show the rows ↓", ".phik-records"),
    ]

    def select(chosen: Labels) -> None:
        live.update({"selected_cell": chosen})

    return [Picker("Selected", levels, select, options, shows_label=False), Group(buttons, style="phik-wrap")]
