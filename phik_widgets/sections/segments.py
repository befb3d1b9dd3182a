"""Where is the target unusually high, or low?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions.combinations import statement, two_texts
from phik_widgets.analysis.questions.segments import MOST_SEGMENTS, Segment, Segments, find_segments
from phik_widgets.analysis.questions.target_rows import Quantity
from phik_widgets.analysis.session.results import Results
from phik_widgets.diagnostic import Remedy
from phik_widgets.errors import DataError, counted, display_name
from phik_widgets.sections.question import OF_STRENGTH, Call, Question, Timing
from phik_widgets.sections.section import Entry, Section


def _compute(run: SettingsRun, results: Results) -> Segments | DataError:
    run.progress("Looking for segments", 0.0)
    try:
        return find_segments(run, results.target, results.request.level, ("high", "low"), MOST_SEGMENTS)
    except DataError as error:
        return DataError(*error.args)


def _entry(quantity: Quantity, segment: Segment) -> Entry:
    rate, rest = two_texts(quantity, segment.rate, segment.rest)
    words = f"Here {statement(quantity, rate, segment.n)}, against {rest} in the rest."
    keeping = Remedy(f"Keep only {segment.description}", segment.rows.changes)
    return Entry(segment.description, words, change=keeping)


def _section(answer: Segments, direction: str) -> Section:
    quantity, rules = answer.quantity, counted(answer.n_tried, "rule")
    subject = display_name(quantity.target)
    if quantity.level is not None:
        subject += f" = {quantity.level}"
    how = direction if quantity.level is None else {"high": "common", "low": "rare"}[direction]
    entries = [_entry(quantity, segment) for segment in answer.found[direction]]
    lead = f"Found by a search of {rules}, so new rows may differ less."
    return Section(
        "segments",
        f"Where {subject} is unusually {how}",
        " ".join([lead, *(note.text for note in answer.notes)])
        if entries
        else f"No segment is clearly {direction}, of {rules} tried.",
        entries,
        in_sight=2,
    )


def _sections(answer: Segments | DataError, results: Results) -> Iterator[Section]:
    if isinstance(answer, DataError) or not answer.n_tried:
        return
    high, low = (_section(answer, direction) for direction in ("high", "low"))
    yield replace(
        high,
        other_side=("Low ones", low) if low.entries else None,
        all_entries=[*high.entries, *(replace(each, name=f"Low: {each.name}") for each in low.entries)],
    )


SEGMENTS: Question[Segments | DataError] = Question(
    "segments",
    is_wanted=lambda request, viewing: request.target is not None and viewing.wants_findings,
    compute=_compute,
    sections=_sections,
    timing=Timing.LAST,
    call=Call("segments", "segments", ("target", "level")),
    unaffected_by=(*OF_STRENGTH, "adjust_for", "by", "z_threshold"),
)
