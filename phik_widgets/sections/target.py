"""What goes with the target?"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from phik_widgets.analysis.pairs.statistics import MATCHED_PHI
from phik_widgets.analysis.questions.blanks import TELLING_BLANKS
from phik_widgets.analysis.questions.findings import Finding
from phik_widgets.analysis.questions.near_miss import NearMiss, by_z
from phik_widgets.analysis.questions.sentences.nothing_clear import missed_sentence
from phik_widgets.analysis.questions.target import rank_for_target
from phik_widgets.analysis.session.results import Results
from phik_widgets.display.story import column_list
from phik_widgets.errors import counted, display_name, quoted
from phik_widgets.sections.pairs import chance_sentence, pair_entry, threshold_text
from phik_widgets.sections.question import Call, Question, Timing
from phik_widgets.sections.section import Entry, Section

Ranking = Sequence[Finding]


def _near_miss(ranking: Ranking) -> NearMiss | None:
    tested = [
        found for found in ranking if not math.isnan(found.statistics.z + found.statistics.matched.high)
    ]
    if not tested:
        return None
    best = max(tested, key=lambda found: found.statistics.z)
    room = max(found.statistics.matched.high for found in tested)
    return by_z(room, best.pair, best.statistics.z, len(tested))


def ranking_summary(ranking: Ranking, results: Results) -> str:
    """How many columns go with the target, in the same words above the ranking and in the findings."""
    n_clear = sum(found.is_clear for found in ranking)
    columns, target = counted(len(ranking), "column"), quoted(results.target)
    verb = "goes" if n_clear == 1 else "go"
    summary = f"{n_clear:,} of {columns} clearly {verb} with {target} ({threshold_text(results)})."
    chance = chance_sentence(results, n_clear, sum(found.is_significant for found in ranking))
    of_blanks = [
        f"Being blank in {column_list(note.subject, 3)} goes with it, and blanks are left out here."
        for note in results.notes
        if note.kind == TELLING_BLANKS
    ]
    missed = "" if n_clear else missed_sentence(_near_miss(ranking))
    return " ".join(filter(None, [summary, chance, *of_blanks, missed]))


def _entry(results: Results, found: Finding) -> Entry:
    entry = pair_entry(results, found, MATCHED_PHI)
    return replace(entry, name=display_name(found.column), is_faint=not (found.is_clear or found.leak))


def _each_family_once(ranking: Ranking, results: Results) -> Iterator[Entry]:
    """The possible leaks, then the clear columns. The first of a family stands for the others."""
    yield from (_entry(results, found) for found in ranking if found.leak)
    clear = [found for found in ranking if found.is_clear and not found.leak]
    foldable = [found.column for found in clear if found.column != results.by]
    earlier = results.families.first_of_each(foldable) if results.families else {}
    for found in clear:
        if found.column in earlier:
            continue
        entry = _entry(results, found)
        alike = [
            other for other in clear if other.column in earlier and earlier[other.column] == found.column
        ]
        if alike:
            names = column_list([other.column for other in alike], 2)
            details = [_entry(results, other) for other in alike]
            entry = replace(entry, name=f"{entry.name} (like {names})", details=details)
        yield entry


def _sections(ranking: Ranking, results: Results) -> Iterator[Section]:
    if results.request.has_model:  # The adjusted section takes this one's place.
        return
    yield Section(
        "target",
        f"What goes with {display_name(results.target)}",
        ranking_summary(ranking, results),
        list(_each_family_once(ranking, results)),
        in_sight=4 if results.by is not None else 5,
        guide="The columns, by the lower end of matched φ. Faint ones are not clearly related.",
        all_entries=[_entry(results, found) for found in ranking],
        draws_pairs="whole",
    )


TARGET: Question[Ranking] = Question(
    "target",
    is_wanted=lambda request, _: request.target is not None,
    compute=lambda run, results: rank_for_target(run, results.target),
    sections=_sections,
    timing=Timing.FIRST,
    call=Call("ranking", "top_pairs", ("target",), {"measure": "matched_phi"}),
)
