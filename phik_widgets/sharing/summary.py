"""The report's first page: what it says, and how much of that fits."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from textwrap import wrap

from phik_widgets.analysis.questions.findings import Finding
from phik_widgets.analysis.questions.story import StoryEntry
from phik_widgets.analysis.session.report_snapshot import ReportSnapshot
from phik_widgets.analysis.session.results import Results
from phik_widgets.data.coding import Bins
from phik_widgets.diagnostic import Diagnostic, Message
from phik_widgets.display.pair import few_rows_of
from phik_widgets.display.story import column_list, families_heading, family_summary, unrelated_sentence
from phik_widgets.display.text import width_in_ems
from phik_widgets.errors import counted, display_name, some_of
from phik_widgets.sharing.entries import Entry
from phik_widgets.sharing.figures import FULL_WIDTH
from phik_widgets.sharing.listings import doubt_rows

#: In pixels, as in the stylesheet. US Letter is the shorter page: what fits there fits on A4.
_PAGE, _LINE, _FONT = 945, 16, 12
_TITLE_LINE, _TITLE_FONT, _HEADING, _BETWEEN_ENTRIES, _KEY = 28, 24, 35, 4, 76
#: The stylesheet cuts a paragraph off at this many lines.
_MOST_LINES = 4
_MOST_REASONS = 3
#: How many findings get a small chart, and the height of each of its bars.
_CHARTED, _BAR = 3, 14
_FAMILIES_WITH_SENTENCE, _NAMES_OF_FAMILY, _MOST_UNRELATED = 3, 6, 10
#: The room for a name in bold, beside its figures.
_NAME_EMS = 25


@dataclass(frozen=True)
class Block:
    """A heading of the first page, with what stands under it."""

    heading: str
    #: The id of the section that has the rest.
    anchor: str
    lead: str
    entries: Sequence[Entry] = ()
    #: How many entries it takes at each turn, while there is room.
    entries_per_turn: int = 1
    #: How many entries found no room. None where the entries are a selection anyway.
    left_over: int | None = 0


def _lines(text: str, ems: float = FULL_WIDTH / _FONT) -> int:
    """How many lines of this length the text takes; rather too many than too few."""
    if not (text := " ".join(text.split())):
        return 0
    letters = ems * len(text) / width_in_ems(text)
    return min(_MOST_LINES, len(wrap(text, int(letters), break_on_hyphens=False)))


def _height(entry: Entry, brief: Callable[[str], str]) -> int:
    warning = f"▲ {entry.warnings[0]}" if entry.warnings else ""
    lines = _lines(brief(entry.name), _NAME_EMS) + _lines(brief(entry.sentence)) + _lines(brief(warning))
    return _BETWEEN_ENTRIES + _LINE * lines + _BAR * len(entry.sides)


def fitted(title: str, about: str, blocks: Sequence[Block], brief: Callable[[str], str]) -> list[Block]:
    """The blocks with as many of their first entries as one page holds. They take turns."""
    room = (
        _PAGE
        - _KEY
        - _LINE  # the label
        - _TITLE_LINE * min(2, _lines(title, FULL_WIDTH / _TITLE_FONT))
        - _LINE * _lines(brief(about))
    )
    room -= sum(_HEADING + _LINE * _lines(brief(block.lead)) for block in blocks)
    kept = [0] * len(blocks)
    turns = sorted(
        (rank // block.entries_per_turn + bool(rank), place, rank)
        for place, block in enumerate(blocks)
        for rank in range(len(block.entries))
    )
    for _, place, rank in turns:
        if rank == kept[place] and (height := _height(blocks[place].entries[rank], brief)) <= room:
            room -= height
            kept[place] += 1
    return [
        replace(
            block,
            entries=[
                replace(entry, warnings=entry.warnings[:1], beside="") for entry in block.entries[:count]
            ],
            left_over=None if block.left_over is None else block.left_over + len(block.entries) - count,
        )
        for block, count in zip(blocks, kept, strict=True)
    ]


def _facts(results: Results) -> Iterator[str]:
    plan, weights = results.plan, results.settings.weights
    binned = sum(isinstance(coding, Bins) for coding in plan.codings)
    kinds = {"of numbers or dates, cut into bins": binned, "of categories": len(plan.codings) - binned}
    listed = [f"{count:,} {kind}" for kind, count in kinds.items() if count]
    if kept := results.settings.row_filter:
        yield f"This is a subset: {kept.text()}."
    rows = results.rows_text
    if weights is not None:
        rows += f" (weighted by {display_name(weights)})"
    of_kinds = f": {', and '.join(listed)}" if len(listed) > 1 else f" {max(kinds, key=kinds.__getitem__)}"
    yield f"{rows} and {counted(len(plan.codings), 'column')}{of_kinds}."
    if design := results.settings.design:
        roles = (f"{display_name(column)} as the {name.replace('_', ' ')}" for name, column in design.items())
        yield f"Every figure allows for {' and '.join(roles)}."
    if aside := list(map(display_name, plan.set_aside)):
        yield f"Set aside: {some_of(len(aside), aside.__getitem__)}."
    missing = [int(total[c.missing_code]) for c, total in zip(plan.codings, results.totals, strict=True)]
    if gaps := sum(map(bool, missing)):
        most = max(missing)
        where = f"{most:,} in {results.names[missing.index(most)]}"
        yield (
            f"{gaps:,} columns have missing values; the most is {where}."
            if gaps > 1
            else f"Missing: {where}."
        )


def about_table(results: Results) -> str:
    return " ".join(_facts(results))


def question(results: Results) -> str:
    target, by = display_name(results.target), display_name(results.by)
    if results.target is None:
        return "Which columns go together?" if results.by is None else f"Do the relations change with {by}?"
    return f"What goes with {target}?" if results.by is None else f"What goes with {target}, by {by}?"


def _charted(entries: Sequence[Entry]) -> list[Entry]:
    first = [replace(entry, sides=getattr(entry.sentence, "sides", ())) for entry in entries[:_CHARTED]]
    return [*first, *entries[_CHARTED:]]


def target_block(results: Results, entries: Sequence[Entry]) -> Block:
    """`entries` are those of the ranking. Each family is told by its first column."""
    ranked = {e.column: entry for e, entry in zip(results.target_ranking or (), entries, strict=True)}
    related, name = (
        {c: entry for c, entry in ranked.items() if not entry.is_faint},
        display_name(results.target),
    )
    leaks = [entry.column for entry in results.target_ranking or () if entry.leak]
    foldable = [column for column in related if column not in leaks and column != results.by]
    earlier = results.families.first_of_each(foldable) if results.families else {}
    told = []
    for column in dict.fromkeys([*leaks, *(column for column in related if column not in earlier)]):
        entry, alike = related[column], [other for other, first in earlier.items() if first == column]
        told.append(replace(entry, name=f"{entry.name} (like {column_list(alike, 2)})") if alike else entry)
    others = counted(len(entries), "other column")
    lead = f"{name} is related to {len(related):,} of {others}. The strongest come first."
    if not related:
        lead = f"No column is clearly related to {name}, of {others}."
    return Block(f"What goes with {name}", "target", lead, _charted(told), entries_per_turn=3)


def groups_block(snapshot: ReportSnapshot, entries: Sequence[Entry]) -> Block:
    results = snapshot.results
    assert results.group_findings is not None
    by, lead = display_name(results.by), results.group_findings.summary
    if (rates := snapshot.target_in_groups) is not None:
        entries = [Entry(sentence=rates, sides=rates.sides), *entries]
    # "No pair differs between the genders" is easily read as "no pay gap".
    if any(entry.column == results.by and entry.significant for entry in results.target_ranking or ()):
        itself = f"{display_name(results.target)} itself does vary with {by}."
        lead = f"{itself} This part is about its relations with other columns. {lead}"
    return Block(f"Do the relations change with {by}?", "groups", lead, entries, entries_per_turn=2)


def story_blocks(snapshot: ReportSnapshot, entry_of: Callable[[Finding], Entry]) -> Iterator[Block]:
    """The families, then the links. A duplicate is left to its own block."""
    results, story = snapshot.results, snapshot.story
    duplicates = {frozenset((found.column, found.determined_by)) for found in results.redundancies or ()}

    def told(entry: StoryEntry) -> Entry | None:
        return None if frozenset(entry.lead.pair) in duplicates else entry_of(entry.lead)

    families = []
    for entry in story.families:
        assert entry.family is not None
        lead = told(entry) if story.n_families <= _FAMILIES_WITH_SENTENCE else None
        name, figure = column_list(entry.family.columns, _NAMES_OF_FAMILY), family_summary(entry.family)
        as_family = replace(lead or Entry(), name=name, figure=figure, strength=None, direction="")
        families.append(lead if lead and entry.n_pairs == 1 else as_family)
    if families:
        per_turn = 3 if results.target is None else 1
        heading, rest = families_heading(story), story.n_families - len(families)
        yield Block(heading, "columns", "", _charted(families), entries_per_turn=per_turn, left_over=rest)
    links = list(filter(None, map(told, story.links)))
    heading = "Main findings" if results.target is None and not families else "Other findings"
    shown = _charted(links) if results.target is None else links
    yield Block(
        heading, "pairs", _findings_lead(snapshot, bool(links)), shown, entries_per_turn=2, left_over=None
    )


def _findings_lead(snapshot: ReportSnapshot, has_links: bool) -> str:
    results, n_significant = snapshot.results, snapshot.n_significant
    count, threshold = len(results.order), f"Z ≥ {results.settings.z_threshold:g}"
    pairs = counted(count * (count - 1) // 2, "pair")
    lead = f"{n_significant:,} of {pairs} {'reaches' if n_significant == 1 else 'reach'} {threshold}"
    if not n_significant:
        return f"No pair reaches {threshold}. Any relation is too weak to show in this table."
    if not snapshot.n_sure:
        return f"{lead}, as chance alone can give among so many. No relation is clear."
    apart = "" if results.target is None else f" without {display_name(results.target)}"
    strongest = f" These are the strongest links{apart}, by {results.measure.name}." if has_links else ""
    return f"{lead}. {unrelated_sentence(snapshot.story, None, _MOST_UNRELATED)}".strip() + strongest


def duplicates_block(results: Results) -> Block:
    found = results.redundancies or ()
    lead = "" if found else "No column repeats or determines another."
    if len(found) > 1:
        lead = f"In {len(found):,} pairs, one column follows from the other."
    entries = [
        Entry(
            sentence=each.sentence,
            warnings=tuple(doubt.text for doubt in few_rows_of(results, (each.column, each.determined_by))),
        )
        for each in found
    ]
    return Block("Duplicates", "duplicates" if found else "", lead, entries)


def doubts_block(results: Results, notes: Sequence[Diagnostic], advice: str) -> Block:
    # Global φK is not on this page, so the note about it is not either.
    warnings = [Entry(sentence=note.text) for note in notes if note.is_warning and note.kind != "global_phik"]
    if not (count := results.doubts.count):
        lead = "No pair’s strength rests on a few rows or on squeezed bins."
        return Block("Warnings", "notes" if warnings else "", lead, warnings)
    marked = f"{counted(count, 'pair')} {'is' if count == 1 else 'are'} marked, and may mislead."
    reasons = [Entry(sentence=f"{row.subject}: {row.reasons}") for row in doubt_rows(results)]
    return Block(
        "Warnings",
        "doubts",
        Message(marked, " ", advice),
        warnings or reasons[:_MOST_REASONS],
        left_over=None,
    )
