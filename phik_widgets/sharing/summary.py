"""The report's first page: what it says, and how much of that fits."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from textwrap import wrap
from typing import NamedTuple

from phik_widgets.analysis.questions.sentences import Side
from phik_widgets.analysis.session.results import Results
from phik_widgets.data.coding import Bins
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.display.text import width_in_ems
from phik_widgets.errors import counted, display_name, some_of
from phik_widgets.sections.section import Entry, Section
from phik_widgets.sharing.figures import FULL_WIDTH
from phik_widgets.sharing.listings import doubt_rows

#: In pixels, as in the stylesheet. US Letter is the shorter page: what fits there fits on A4.
_PAGE, _LINE, _FONT = 945, 16, 12
_TITLE_LINE, _TITLE_FONT, _HEADING, _BETWEEN_ENTRIES, _KEY = 28, 24, 35, 4, 76
_ABOVE_BARE = 8
#: The stylesheet cuts a paragraph off at this many lines.
_MOST_LINES = 4
_MOST_REASONS = 3
#: How many findings get a small chart, and the height of each of its bars.
_CHARTED, _BAR = 3, 14
#: The room for a name in bold, beside its figures.
_NAME_EMS = 25


class Line(NamedTuple):
    """An entry in brief, with the bars of its small chart if it gets one."""

    entry: Entry
    sides: Sequence[Side]


class Block(NamedTuple):
    """What the first page has of a section."""

    section: Section
    lines: Sequence[Line]

    @property
    def n_left_over(self) -> int:
        return len(self.section.entries) + self.section.n_unlisted - len(self.lines)


def _lines(text: str, ems: float = FULL_WIDTH / _FONT) -> int:
    """How many lines of this length the text takes; rather too many than too few."""
    if not (text := " ".join(text.split())):
        return 0
    letters = ems * len(text) / width_in_ems(text)
    return min(_MOST_LINES, len(wrap(text, int(letters), break_on_hyphens=False)))


def _height(line: Line, brief: Callable[[str], str]) -> int:
    entry = line.entry
    warning = f"▲ {entry.warnings[0]}" if entry.warnings else ""
    lines = _lines(brief(entry.name), _NAME_EMS) + _lines(brief(entry.sentence)) + _lines(brief(warning))
    return _BETWEEN_ENTRIES + _LINE * lines + _BAR * len(line.sides)


def _height_of_head(section: Section, brief: Callable[[str], str]) -> int:
    """The height of the heading and the lead, which share a line where there are no entries."""
    if section.entries:
        return _HEADING + _LINE * _lines(brief(section.whole_lead))
    return _ABOVE_BARE + _LINE * _lines(brief(f"{section.heading} — {section.whole_lead}"))


def _in_brief(sections: Sequence[Section]) -> list[list[Line]]:
    """Each section's entries with one warning at most. The first few that compare two sides get a chart."""
    n_charted, found = 0, []
    for section in sections:
        lines = []
        for rank, entry in enumerate(section.entries):
            sides = getattr(entry.sentence, "sides", ())
            if sides and not entry.is_chart:
                is_charted = max(n_charted, rank) < _CHARTED
                n_charted += is_charted
                sides = sides if is_charted else ()
            lines.append(Line(replace(entry, caveats=entry.warnings[:1], doubts=(), beside=""), sides))
        found.append(lines)
    return found


def fitted(title: str, about: str, sections: Sequence[Section], brief: Callable[[str], str]) -> list[Block]:
    """The sections with as many of their first entries as one page holds.

    They take turns, and each gets room in proportion to what the screen shows of it.
    """
    room = (
        _PAGE
        - _KEY
        - _LINE  # the label
        - _TITLE_LINE * min(2, _lines(title, FULL_WIDTH / _TITLE_FONT))
        - _LINE * _lines(brief(about))
    )
    room -= sum(_height_of_head(section, brief) for section in sections)
    lines, kept = _in_brief(sections), [0] * len(sections)
    turns = sorted(
        ((rank + 0.5) / section.in_sight, place, rank)
        for place, section in enumerate(sections)
        for rank in range(len(section.entries))
    )
    for _, place, rank in turns:
        if rank == kept[place] and (height := _height(lines[place][rank], brief)) <= room:
            room -= height
            kept[place] += 1
    return [Block(section, own[:count]) for section, own, count in zip(sections, lines, kept, strict=True)]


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
        named = {name: map(display_name, results.settings.columns_named_in(name)[::-1]) for name in design}
        roles = (f"{' within '.join(named[name])} as the {name.replace('_', ' ')}" for name in design)
        yield f"Every figure allows for {' and '.join(roles)}."
    if aside := list(map(display_name, plan.set_aside)):
        yield f"Set aside: {some_of(len(aside), aside.__getitem__)}."


def about_table(results: Results) -> str:
    return " ".join(_facts(results))


def question(results: Results) -> str:
    target, by = display_name(results.target), display_name(results.by)
    if results.target is None:
        return "Which columns go together?" if results.by is None else f"Do the relations change with {by}?"
    return f"What goes with {target}?" if results.by is None else f"What goes with {target}, by {by}?"


def warnings_section(results: Results, notes: Sequence[Diagnostic], advice: str) -> Section:
    # Global φK is not on this page, so the note about it is not either.
    warnings = [Entry(sentence=note.text) for note in notes if note.is_warning and note.kind != "global_phik"]
    section = Section("warnings", "Warnings", entries=warnings, in_sight=3, detail_in="notes")
    if not results.doubts.count:
        return replace(section, lead="No pair’s strength rests on a few rows or on squeezed bins.")
    marked = f"Marked, and may mislead: {results.doubts.causes}."
    reasons = [Entry(sentence=f"{row.subject}: {row.reasons}") for row in doubt_rows(results)]
    shown = warnings or reasons[:_MOST_REASONS]
    n_unlisted = len(warnings) + len(reasons) - len(shown)
    return replace(
        section, lead=marked, advice=advice, entries=shown, n_unlisted=n_unlisted, detail_in="doubts"
    )
