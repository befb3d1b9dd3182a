"""Which pairs of columns do something to the target together? And what do the open pair's cells do?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions.interactions import (
    OPEN_CELLS,
    Interaction,
    Interactions,
    MainEffects,
    TargetCells,
)
from phik_widgets.analysis.session.results import Results
from phik_widgets.diagnostic import text_of
from phik_widgets.display.pair_views import INTERACTION
from phik_widgets.display.palette import Theme
from phik_widgets.display.picture import Picture
from phik_widgets.display.target_cells import ShownCells
from phik_widgets.display.text import p_text
from phik_widgets.errors import DataError, counted, display_name, pair_name
from phik_widgets.sections.question import Call, Question, Timing
from phik_widgets.sections.section import Entry, Section
from phik_widgets.sections.segments import SEGMENTS

_MOST_LISTED, _MOST_DRAWN = 20, 4
#: In pixels: a row of cells in the report, and the labels and legend around them.
_ROW, _FRAME = 18, 130


def _compute(run: SettingsRun, results: Results) -> Interactions:
    run.progress("Looking for interactions", 0.0)
    try:
        return MainEffects(run, results.target, results.request.level).interactions()
    except DataError:
        return Interactions([], [])


def _entry(found: Interaction) -> Entry:
    cells, cell = found.cells, found.cells.most_surprising
    return Entry(
        pair_name(cells.pair),
        cells.sentence(cell),
        z=cells.z,
        beside=f"q {p_text(found.q)}",
        pair=cells.pair,
        cell=cells.labels(cell),
        mode=INTERACTION.mode,
    )


def _drawn(shown: ShownCells, width: float, theme: Theme) -> Picture:
    return shown.interaction_picture(width, _FRAME + _ROW * len(shown.order), theme)


def _sections(answer: Interactions, results: Results) -> Iterator[Section]:
    if not answer.ranked:
        return
    threshold, target = results.settings.z_threshold, display_name(results.target)
    clear = [found for found in answer.ranked if found.is_clear(threshold)]
    listed, pairs = clear[:_MOST_LISTED], counted(len(answer.ranked), "pair")
    entries = [*map(_entry, listed)]
    drawn = [
        replace(entry, drawing=partial(_drawn, ShownCells(found.cells, threshold)))
        for entry, found in zip(entries, listed[:_MOST_DRAWN], strict=False)
    ]
    lead = f"No interaction is clear, of {pairs} tried."
    if clear:
        lead = f"In {len(clear):,} of {pairs} tried, {target} is not what the columns predict separately."
    yield Section(
        "interactions",
        "Interactions",
        lead,
        entries,
        len(clear) - len(entries),
        in_sight=2,
        remarks=[note.text for note in answer.notes] if clear else (),
        guide="The model has every column's own effect. interaction_terms gives the cells as columns.",
        all_entries=[*drawn, *entries[_MOST_DRAWN:]],
    )


def _open_cells(run: SettingsRun, results: Results) -> TargetCells | str:
    """Return the open pair's cells, or why it has none."""
    if not INTERACTION.applies(results):
        return ""
    ranking = INTERACTIONS.answer_in(results)
    for found in ranking.ranked if ranking else ():
        if found.cells.pair == results.pair:
            return found.cells
    run.progress("Fitting the target", 0.0)
    try:
        model = MainEffects(run, results.target, results.request.level, results.pair)
        return model.cells(*model.paired)
    except DataError as error:
        return text_of(error)


INTERACTIONS: Question[Interactions] = Question(
    "interactions",
    is_wanted=SEGMENTS.is_wanted,
    compute=_compute,
    sections=_sections,
    timing=Timing.LAST,
    call=Call("interactions", "interactions", ("target", "level")),
    unaffected_by=SEGMENTS.unaffected_by,
)
TARGET_CELLS: Question[TargetCells | str] = Question(
    OPEN_CELLS,
    is_wanted=lambda request, viewing: request.target is not None and viewing.wants_cells,
    compute=_open_cells,
    timing=Timing.LAST,
    call=Call("with_terms", "interaction_terms", ("target", "level")),
    unaffected_by=INTERACTIONS.unaffected_by,
    also_depends_on=lambda results: (results.pair, INTERACTION.applies(results)),
)
