"""Keeps an explorer's edits through a rerun, a restart, a reload or an upload, and offers them back."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any
from weakref import WeakSet

import traitlets as t

from phik_widgets.analysis.settings.request import KEYWORDS, Request
from phik_widgets.diagnostic import Remedy
from phik_widgets.display.controls import as_entered, control_label
from phik_widgets.errors import display_name, some_of
from phik_widgets.model.edits import PAIR, EditableTable, Edits, Part
from phik_widgets.model.kept import KeptEdits, best_for, digest
from phik_widgets.model.live import LiveAnalysis
from phik_widgets.model.state import State
from phik_widgets.widgets.bar import Bar, Button, Group, Item, Text
from phik_widgets.widgets.drawing import held
from phik_widgets.widgets.frontend import Module, browser_source
from phik_widgets.widgets.reruns import at_end_of_cell

_NOUNS = {"columns": "Whether to analyse", "interval_cols": "Kind of", "where": "Filter on"}
#: What this kernel's explorers have written, by key. It serves alone where the browser stores nothing.
_in_kernel: dict[str, KeptEdits] = {}
_keepers: WeakSet[Keeper] = WeakSet()


class Storage(Module):
    """The browser's storage. It sends what it holds, and stores the records in `state` by their keys."""

    _esm = browser_source("storage.js")
    #: The markup of the still picture, which the kernel itself cannot update in a reloaded page.
    still = t.Unicode().tag(sync=True)


class Keeper:
    """Records how the settings differ from those that the code gave, and offers an earlier such record.

    An offer joins the new record until it is taken or dismissed, so it lasts. So do edits that did not fit.
    """

    def __init__(self, live: LiveAnalysis, refresh: Callable[[], None]) -> None:
        self._live, self._refresh = live, refresh
        self._table = EditableTable(live.state.selection.source.columns)
        self._columns = sorted(map(digest, self._table.columns))
        #: None until the cell has ended.
        self._place: str | None = None
        self._start = live.state.request
        self._earlier = dict(_in_kernel)
        self._offered: Edits = {}
        self._misfits: Edits = {}
        self._recorded: Edits = {}
        self._written: dict[str, KeptEdits] = {}
        self._followed: object = None
        #: None until a page has said whether it can store anything.
        self._browser_stores: bool | None = None
        self._is_on, self._shows_misfits = True, False
        self.storage = Storage(self._hear, _dom_classes=("phik-hidden",))
        self.offer = Bar("phik-offers")
        #: Says where the edits are kept, if there are any.
        self.footer: Group | None = None
        _keepers.add(self)

    def begin_after_cell(self) -> None:
        """Wait for the running cell to end, since what its code sets, it will set again."""
        at_end_of_cell(lambda place: None if self._place is not None else self.begin(place))

    def begin(self, place: object, previous: Keeper | None = None) -> None:
        """Count edits from here on. The `previous` explorer's settings are offered if its table is alike."""
        state = self._live.state
        self._place = digest(place) if place else ""
        self._start = state.request if state.pair_is_users else replace(state.request, pair=None)
        if previous is not None and previous._place:
            edits = previous._edits_since(self._start)
            record = KeptEdits(previous._place, previous._columns, edits, time.time())
            self._earlier[record.key] = record
        self._choose()

    def take_over(self, previous: Keeper) -> None:
        """Go on with the settings, the open pair and the offer of another reading of the same table."""
        state = previous._live.state
        edits = previous._misfits | previous._table.between(self._live.state.request, state.request)
        if state.request.pair is not None:
            edits[PAIR] = previous._table.parts(state.request)[PAIR]
        # Nothing is recorded until the settings are whole again.
        self._place = None
        self._live.update(self._changes_that_fit(edits))
        self._place, self._start, self._is_on = previous._place, previous._start, previous._is_on
        self._earlier, self._browser_stores = previous._earlier, previous._browser_stores
        self._offered = {} if state.offer_is_answered else previous._offered
        self._recorded = previous._recorded
        self._draw_again()

    def _hear(self, message: dict[str, Any]) -> None:
        is_first, self._browser_stores = self._browser_stores is None, message["stores"]
        if not is_first:
            # A reloaded page holds only what this explorer has written since.
            self._draw_again()
            return
        records = [*filter(None, map(KeptEdits.from_json, message["records"])), *self._earlier.values()]
        self._earlier = {record.key: record for record in sorted(records, key=lambda record: record.time)}
        self._choose()

    def _choose(self) -> None:
        if self._place is not None and not self._live.state.offer_is_answered:
            # The work of another explorer on show is not lost, and would be offered in every cell.
            on_show = {each._place for each in _keepers if each is not self and each.storage.comm}
            records = [
                record
                for record in self._earlier.values()
                if record.place == self._place or (record.edits and record.place not in on_show)
            ]
            best = best_for(records, self._place, self._columns)
            self._offered = self._recorded = self._unmet(best.edits if best else {}, self._live.state)
        self._draw_again()

    def _draw_again(self) -> None:
        self._followed = None
        self._refresh()

    def _unmet(self, edits: Edits, state: State) -> Edits:
        """Those of the edits that would change something, with the pair that they were made on."""
        unmet = self._table.unmet(edits, state.request)
        return unmet | {PAIR: edits[PAIR]} if unmet and PAIR in edits else unmet

    def _chosen_pair(self, state: State) -> Edits:
        is_chosen = state.pair_is_users and state.request.pair != self._start.pair
        return {PAIR: self._table.parts(state.request)[PAIR]} if is_chosen else {}

    def _edits_since(self, start: Request) -> Edits:
        """All that a later explorer should be offered, if it begins with this request."""
        state = self._live.state
        waiting = self._misfits | ({} if state.offer_is_answered else self._offered)
        own = self._table.between(start, state.request)
        return waiting | own | self._chosen_pair(state) if own else waiting

    def _write(self, columns: list[str], edits: Edits) -> None:
        record = KeptEdits(self._place or "", columns, edits, time.time())
        self._written[record.key] = _in_kernel[record.key] = record
        self._recorded = edits

    def follow(self, state: State) -> None:
        profiles = state.results.profiles if state.results else {}
        followed = (state.request, state.offer_is_answered, len(profiles))
        if self._place is None or followed == self._followed:
            return
        self._followed = followed
        self._table.note_kinds(profiles.values())
        if not state.offer_is_answered:
            # Once a later cell or the user has set a value again, moving it on brings no offer.
            self._offered = self._unmet(self._offered, state)
        edits = self._edits_since(self._start)
        if self._is_on and edits != self._recorded:
            self._write(self._columns, edits)
        if self._browser_stores:
            held(self.storage)
            self.storage.state = {key: record.as_json() for key, record in self._written.items()}
        self.offer.show(self._offer_line(state), self._misfit_line())
        self.footer = Group(self._footer_items(), style="phik-kept-where", key="kept") if edits else None

    def _offer_line(self, state: State) -> Group | None:
        offered = {} if state.offer_is_answered else self._table.fitting(self._offered, state.request)
        if not offered.keys() - {PAIR}:
            return None
        items = [
            Text(f"Kept from earlier: {edits_in_words(offered, self._table.columns)}.", role="status"),
            Button("Restore", self._restore, tip="Bring those settings back. Undo takes this back."),
            Button("Dismiss", self._dismiss, style="phik-quiet", tip="Do not offer them here again"),
        ]
        return Group(items, style="phik-offer", key="offer")

    def _misfit_line(self) -> Group | None:
        if not (self._shows_misfits and self._misfits):
            return None
        named = edits_in_words(self._misfits, self._table.columns)
        words = f"Not applied, as they do not fit this table: {named}."
        hide = Button("OK", self._hide_misfits, style="phik-quiet")
        return Group([Text(words, role="status"), hide], style="phik-offer", key="misfits")

    def _footer_items(self) -> list[Item]:
        if not self._is_on:
            keep = Button("Keep them", self._switch, style="phik-quiet")
            return [Text("Your settings are not kept."), keep]
        where = "in this browser" if self._browser_stores else "until the kernel stops"
        words = f"Your settings are kept {where}, and offered when you open this table again."
        return [
            Text(words, style="phik-stored" if self._browser_stores else ""),
            Button("Forget them", self._switch, style="phik-quiet", tip="What is on screen stays"),
        ]

    def _changes_that_fit(self, edits: Edits) -> dict[str, Any]:
        """The settings for as many of the edits as fit. The others are named on screen."""
        request = self._live.state.request
        fitting = self._table.fitting(edits, request, self._live.opened)
        self._misfits |= {part: edits[part] for part in edits if part not in fitting and part != PAIR}
        self._shows_misfits = True
        return self._table.changes(fitting, request)

    def _restore(self) -> None:
        state = self._live.state
        if not state.offer_is_answered:
            changes = self._changes_that_fit(self._offered | self._chosen_pair(state))
            self._live.answer_offer(Remedy("Restore the earlier settings", changes))

    def _dismiss(self) -> None:
        self._misfits = {}
        self._live.answer_offer(Remedy("Dismiss the earlier settings", {}))

    def _hide_misfits(self) -> None:
        self._shows_misfits = False
        self._draw_again()

    def _switch(self) -> None:
        """Erase all that is kept for this place and keep no more, or start keeping again."""
        self._is_on = not self._is_on
        if not self._is_on:
            others = (each for each in (self._earlier | _in_kernel).values() if each.place == self._place)
            for columns in [*(each.columns for each in others if each.place), self._columns]:
                self._write(columns, {})
        self._draw_again()


def edits_in_words(edits: Edits, columns: Mapping[str, Hashable]) -> str:
    """Such as "Bins for wage; Target parttime; Filter on region"."""

    def name(saved: str) -> str:
        return display_name(columns.get(saved, json.loads(saved)))

    def phrase(setting: str) -> str:
        label, whole = control_label(setting), edits.get(Part(setting))
        if named := [part.column for part in edits if part.setting == setting and part.column]:
            listed = some_of(len(named), lambda index: name(named[index]))
            rest = " and the other columns" if Part(setting) in edits else ""
            return f"{_NOUNS.get(setting, f'{label} for')} {listed}{rest}"
        return f"{label} {as_entered(whole)}" if type(whole) in (int, float, str) else label

    edited = {part.setting for part in edits} - {"pair", "bins_chosen_on"}
    return "; ".join(dict.fromkeys(phrase(setting) for setting in KEYWORDS if setting in edited))
