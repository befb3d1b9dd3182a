"""The report's first page: what it says, and how much of that fits."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from textwrap import wrap

from phik_widgets.analysis.session.report_snapshot import ReportSnapshot
from phik_widgets.analysis.session.results import Results
from phik_widgets.data.coding import Bins
from phik_widgets.diagnostic import Diagnostic, Message
from phik_widgets.display.pair import few_rows_of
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
    return _BETWEEN_ENTRIES + _LINE * lines


def fitted(title: str, about: str, blocks: Sequence[Block], brief: Callable[[str], str]) -> list[Block]:
    """The blocks with as many of their first entries as one page holds. They take turns."""
    room = (
        _PAGE
        - _KEY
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
            entries=[replace(entry, warnings=entry.warnings[:1]) for entry in block.entries[:count]],
            left_over=None if block.left_over is None else len(block.entries) - count,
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


def target_block(results: Results, entries: Sequence[Entry]) -> Block:
    related, name = [entry for entry in entries if not entry.is_faint], display_name(results.target)
    others = counted(len(entries), "other column")
    lead = f"{name} is related to {len(related):,} of {others}. The strongest come first."
    if not related:
        lead = f"No column is clearly related to {name}, of {others}."
    return Block(f"What goes with {name}", "target", lead, related, entries_per_turn=3)


def groups_block(results: Results, entries: Sequence[Entry]) -> Block:
    assert results.group_findings is not None
    by, lead = display_name(results.by), results.group_findings.summary
    # "No pair differs between the genders" is easily read as "no pay gap".
    if any(entry.column == results.by and entry.significant for entry in results.target_ranking or ()):
        itself = f"{display_name(results.target)} itself does vary with {by}."
        lead = f"{itself} This part is about its relations with other columns. {lead}"
    return Block(f"Do the relations change with {by}?", "groups", lead, entries, entries_per_turn=2)


def findings_block(snapshot: ReportSnapshot, entries: Sequence[Entry]) -> Block:
    results, n_significant, n_sure = snapshot.results, snapshot.n_significant, snapshot.n_sure
    count, threshold = len(results.order), f"Z ≥ {results.settings.z_threshold:g}"
    pairs = counted(count * (count - 1) // 2, "pair")
    lead = f"{n_significant:,} of {pairs} {'reaches' if n_significant == 1 else 'reach'} {threshold}"
    if not n_significant:
        lead = f"No pair reaches {threshold}. Any relation is too weak to show in this table."
    elif not n_sure:
        lead += ", as chance alone can give among so many. No relation is clear."
    elif entries:
        apart = "" if results.target is None else f" without {display_name(results.target)}"
        lead += f". These are the strongest{apart}, by {results.measure.name}."
    else:
        lead += "."
    heading = "Main findings" if results.target is None else "Other findings"
    return Block(heading, "pairs", lead, entries, entries_per_turn=2, left_over=None)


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
