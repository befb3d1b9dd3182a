"""Which columns say the same thing?"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from phik_widgets.analysis.questions.answers import Redundancy
from phik_widgets.analysis.questions.redundancy import redundancies
from phik_widgets.analysis.session.results import Results
from phik_widgets.sections.question import Question
from phik_widgets.sections.section import Entry, Section

_MOST_LISTED = 100


def _entry(results: Results, found: Redundancy) -> Entry:
    pair = found.determined_by, found.column
    doubts = results.doubts.of(*map(results.columns.index, pair))
    # That a few rows decide it is the one doubt that bears on a duplicate, whatever the measure.
    few_rows = tuple(doubt.text for doubt in doubts if doubt.kind == "few_rows")
    return Entry(sentence=found.sentence, doubts=few_rows, pair=pair)


def _sections(found: Sequence[Redundancy], results: Results) -> Iterator[Section]:
    if not results.whole_matrix:
        return
    lead = "" if found else "No column repeats or determines another."
    if len(found) > 1:
        lead = f"In {len(found):,} pairs, one column follows from the other."
    entries = [_entry(results, each) for each in found[:_MOST_LISTED]]
    yield Section("duplicates", "Duplicates", lead, entries, len(found) - len(entries), in_sight=2)


DUPLICATES: Question[Sequence[Redundancy]] = Question(
    "duplicates",
    is_wanted=lambda request, viewing: viewing.wants_story,
    compute=lambda run, _: redundancies(run) if run.whole_matrix else (),
    sections=_sections,
)
