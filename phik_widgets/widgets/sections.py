"""Any `Section` as the items of a list."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from functools import partial

from phik_widgets.diagnostic import Remedy
from phik_widgets.display.text import z_text
from phik_widgets.errors import SettingError
from phik_widgets.model.live import LiveAnalysis
from phik_widgets.sections.section import Drawing, Entry, Section
from phik_widgets.sharing.svg import IN_ANY_THEME, as_svg
from phik_widgets.widgets import listing
from phik_widgets.widgets.bar import Button, Group, Image, Item, Link, Text
from phik_widgets.widgets.drawing import ViewGroup

_MORE_AT_ONCE = 25
#: In pixels: the narrowest half of an explorer. A figure shrinks to fit a narrower one.
_FIGURE_WIDTH = 460


def _image(drawing: Drawing | None) -> Image | None:
    return None if drawing is None else Image(as_svg(drawing(_FIGURE_WIDTH, IN_ANY_THEME)))


def _sentence(entry: Entry) -> str:
    if not entry.is_chart:
        return entry.sentence
    sides = getattr(entry.sentence, "sides", ())
    return f"{entry.sentence} {'; '.join(f'{side.label} {side.text}' for side in sides)}."


def _parts(entry: Entry) -> list[Item | None]:
    """The name and the figures on one line, and the words beneath, or in place of a missing name."""
    mark = listing.doubt_mark(entry.doubts)
    figures = [
        listing.direction(entry.direction),
        Text(entry.figure.name, entry.figure.value) if entry.figure else None,
        None if entry.z is None else Text(f"Z {z_text(entry.z)}"),
    ]
    tip = " · ".join(
        filter(None, [entry.figure and f"{entry.figure.name} {entry.figure.whole}", entry.beside])
    )
    numbers = Group(figures, tip=tip, style="phik-entry-figures") if any(figures) else None
    sentence = _sentence(entry)
    parts: list[Item | None]
    if entry.name:
        parts = [Group([Text("", entry.name), mark], style="phik-entry-title"), numbers]
        parts.append(Text(sentence, style="phik-whole-line") if sentence else None)
    else:
        parts = [Text(sentence, style="phik-sentence"), mark, numbers]
    if entry.caveats:
        parts.append(
            Text(entry.caveats[0], tip="\n".join(entry.caveats), style="phik-whole-line phik-caveat")
        )
    return [*parts, _image(entry.drawing)]


class SectionItems:
    """Turns sections into items, and remembers what the user has unfolded. `redraw` is called on a change."""

    def __init__(self, live: LiveAnalysis, redraw: Callable[[], None]) -> None:
        self._live, self._redraw = live, redraw
        self._unfolded: set[str] = set()
        #: How many more entries than at first are in sight, in each section.
        self._extra: Counter[str] = Counter()

    def of(self, section: Section, open_pair: tuple[Hashable, Hashable], style: str = "") -> Group:
        return Group(list(self._items(section, open_pair)), key=section.name, style=f"phik-part {style}")

    def _items(self, section: Section, open_pair: tuple[Hashable, Hashable]) -> Iterator[Item | None]:
        switch = None
        if section.other_side is not None:
            (label, other), is_on = section.other_side, section.name in self._unfolded
            switch = Button(label, partial(self._fold, section.name), is_on, key=f"switch {section.name}")
            section = other if is_on else section
        if section.entries or section.drawing:
            yield Text(section.heading, style="phik-section")
        buttons = [
            Button(remedy.label, partial(self._apply, remedy), key=f"{section.name} {remedy.label}")
            for remedy in section.remedies
        ]
        if section.lead or buttons:
            yield Group([Text(section.lead), *buttons, switch], style="phik-lead")
        yield _image(section.drawing)
        shown = section.entries[: section.in_sight + self._extra[section.name]]
        yield from (self._entry(section, entry, open_pair) for entry in shown)
        n_hidden = len(section.entries) + section.n_unlisted - len(shown)
        if n_hidden:
            more = partial(self._show_more, section.name, len(shown))
            yield Button(
                f"{n_hidden:,} more", more, key=f"more {section.name}", style="phik-quiet phik-more-entries"
            )
        yield from map(listing.remark, section.remarks)

    def _entry(self, section: Section, entry: Entry, open_pair: tuple[Hashable, Hashable]) -> Group:
        key = f"{section.name} {entry.name or entry.sentence}"
        lines: list[Item] = [self._line(key, entry, "phik-finding")]
        if entry.details:
            is_unfolded = key in self._unfolded
            label, fold = "▾" if is_unfolded else "▸", partial(self._fold, key)
            lines.insert(
                0, Button(label, fold, is_unfolded, key=f"fold {key}", tip="Details", style="phik-fold")
            )
            for place, detail in enumerate(entry.details if is_unfolded else ()):
                lines.append(self._line(f"{key} {place}", detail, "phik-finding phik-detail"))
        pairs = (set(each.pair) for each in (entry, *entry.details) if each.pair)
        return listing.entry(lines, is_open=set(open_pair) in pairs)

    def _line(self, key: str, entry: Entry, style: str) -> Item:
        if entry.pair is None and entry.change is None:
            return Group(_parts(entry), style=f"{style} phik-inert")
        tip = "\n".join([*([entry.change.label] if entry.change else []), *entry.doubts])
        label = entry.name or entry.sentence
        return Link(label, partial(self._click, entry), _parts(entry), key=key, tip=tip, style=style)

    def _click(self, entry: Entry) -> None:
        if entry.change is not None:
            self._apply(entry.change)
            return
        for table in list(ViewGroup.of(self._live).tables) if entry.mode else ():
            table.mode = entry.mode
        # The entry may be of earlier settings, whose cells or columns are gone.
        for cell in (entry.cell, None):
            with suppress(SettingError):
                self._live.update({"pair": entry.pair, "selected_cell": cell})
                return

    def _apply(self, remedy: Remedy) -> None:
        # A remedy holds whole values of settings, so one from earlier results would take back later changes.
        if not self._live.state.stale:
            self._live.apply(remedy, keep_pair=True)

    def _fold(self, key: str) -> None:
        self._unfolded ^= {key}
        self._redraw()

    def _show_more(self, name: str, n_shown: int) -> None:
        self._extra[name] += _MORE_AT_ONCE
        self._live.look(n_listed=max(self._live.state.viewing.n_listed, n_shown + _MORE_AT_ONCE))
        self._redraw()
