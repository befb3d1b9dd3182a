"""Which columns go together? Each family once, then the strongest link between two families."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from phik_widgets.analysis.diagnostics.design_notes import OFFER
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.statistics import MATCHED_PHI
from phik_widgets.analysis.questions.families import Families
from phik_widgets.analysis.questions.sentences.nothing_clear import missed_sentence
from phik_widgets.analysis.questions.story import Story, StoryEntry, every_pair, story_of
from phik_widgets.analysis.session.results import Results
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Remedy
from phik_widgets.display.story import column_list, strength_span
from phik_widgets.display.text import MeasureText
from phik_widgets.errors import counted, display_name, quoted
from phik_widgets.sections.duplicates import DUPLICATES
from phik_widgets.sections.pairs import chance_sentence, pair_entry, threshold_text
from phik_widgets.sections.question import Call, Question
from phik_widgets.sections.section import Entry, Section

#: More families than this are listed by their columns alone, until they are unfolded.
_FAMILIES_WITH_SENTENCE = 3
_NAMES_OF_FAMILY, _MOST_UNRELATED = 5, 10
_ONLY_TARGET = Section(
    "links",
    "Other findings and duplicates",
    "Only the target's pairs are computed.",
    remedies=[Remedy("Compute all pairs", {"whole_matrix": True})],
    advice=Message(Keyword("whole_matrix", True), " adds the others."),
)


def _compute(run: SettingsRun, results: Results) -> Story:
    viewing, doubts, duplicates = results.viewing, results.doubts, DUPLICATES.answer_in(results) or ()
    if viewing.lists_pairs:
        return every_pair(run, doubts, duplicates, results.target, viewing.search, viewing.n_listed)
    families = results.families or Families((), ())
    return story_of(run, families, doubts, duplicates, results.target, viewing.n_listed)


def _unfolded(results: Results, found: StoryEntry) -> list[Entry]:
    """The pairs that an entry's lead stands for."""
    entries = [pair_entry(results, other) for other in found.others]
    unlisted = found.n_pairs - len(found.others) - 1
    if unlisted:
        entries.append(Entry(sentence=f"and {unlisted:,} more, under “Every pair”"))
    return entries


def _link(results: Results, found: StoryEntry) -> Entry:
    entry = pair_entry(results, found.lead)
    return replace(entry, details=[*entry.details, *_unfolded(results, found)])


def _family(results: Results, found: StoryEntry, with_sentence: bool) -> Entry:
    family, lead = found.family, pair_entry(results, found.lead)
    assert family is not None
    # A duplicate's sentence stands in its own section.
    with_sentence = with_sentence and not found.is_duplicate
    if with_sentence and len(family.columns) == 2:
        return lead
    entry = Entry(
        column_list(family.columns, _NAMES_OF_FAMILY),
        figure=MeasureText(MATCHED_PHI.name, strength_span(family)),
        beside=counted(len(family.columns), "column"),
        pair=lead.pair,
    )
    details = [replace(lead, details=()), *_unfolded(results, found)]
    if len(family.columns) > _NAMES_OF_FAMILY:
        details.insert(0, Entry(sentence=column_list(family.columns, len(family.columns))))
    if with_sentence:
        entry = replace(entry, sentence=lead.sentence, caveats=lead.caveats, doubts=lead.doubts)
        details = [
            replace(each, sentence="", caveats=()) if each.pair == lead.pair else each for each in details
        ]
    return replace(entry, details=details)


def _offers_weights(note: Diagnostic) -> bool:
    return note.kind == OFFER and any(each.changes.get("weights") is not None for each in note.remedies)


def _lead(story: Story, results: Results) -> str:
    pairs = counted(story.n_pairs, "pair")
    if results.target is not None:
        pairs += f" without {display_name(results.target)}"
    chance = chance_sentence(results, story.n_clear, story.n_significant)
    if not story.n_clear:
        if not story.n_pairs:
            return "There is no other pair."
        none = "No pair" if results.target is None else "No other pair"
        found = (
            f"Of {pairs}, {chance} No relation is clear."
            if chance
            else f"{none} reaches {threshold_text(results)}."
        )
        for note in filter(_offers_weights, results.notes):
            counts = quoted(note.subject[0])
            return f"{found} But that takes each row as one case, and {counts} may say how many it has."
        return f"{found} {missed_sentence(story.near_miss)}"
    verb = "is" if story.n_clear == 1 else "are"
    return (
        f"Of {pairs}, {story.n_clear:,} {verb} clearly related ({threshold_text(results)}). {chance}".strip()
    )


def _listing(story: Story, results: Results) -> Section:
    search = results.viewing.search.strip()
    lead = f"{counted(story.n_links, 'pair')} with {threshold_text(results)}"
    lead += f" and “{search}” in a name." if search else "."
    entries = [_link(results, found) for found in story.links]
    return Section("pairs", "Every pair", lead, entries, story.n_links - len(entries), in_sight=10)


def _sections(story: Story, results: Results) -> Iterator[Section]:
    if results.viewing.lists_pairs:
        yield _listing(story, results)
        return
    if not results.whole_matrix:
        yield _ONLY_TARGET
        return
    is_main = results.target is None
    has_sentences = story.n_families <= _FAMILIES_WITH_SENTENCE
    if story.families:
        noun = "family" if story.n_families == 1 else "families"
        yield Section(
            "families",
            f"{story.n_families:,} {noun} of columns that move together",
            entries=[_family(results, found, has_sentences) for found in story.families],
            n_unlisted=story.n_families - len(story.families),
            in_sight=5 if is_main else 2,
            detail_in="columns",
        )
    lead = _lead(story, results)
    if story.unrelated and story.n_clear:
        lead += f" Not clearly related to any other column: {column_list(story.unrelated, _MOST_UNRELATED)}."
    yield Section(
        "links",
        "Main findings" if is_main and not story.families else "Other findings",
        lead,
        [_link(results, found) for found in story.links],
        story.n_links - len(story.links),
        in_sight=3 if story.families or not is_main else 8,
        detail_in="pairs",
    )


STORY = Question(
    "story",
    is_wanted=lambda request, viewing: viewing.wants_story,
    compute=_compute,
    sections=_sections,
    needs=(DUPLICATES,),
    call=Call("families", "families", fixed={"bins": "auto"}),
    also_depends_on=lambda results: (replace(results.viewing, watched=()), results.families),
)
