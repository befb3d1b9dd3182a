"""Keeps work done by hand through another run of the cell, and through a restart of the kernel."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping
from contextlib import suppress
from typing import Any

from phik_widgets.analysis.settings.request import Request, changed_request
from phik_widgets.diagnostic import Remedy
from phik_widgets.errors import SettingError, some_of
from phik_widgets.model.live import live_of
from phik_widgets.model.model import PhikModel
from phik_widgets.model.state import State
from phik_widgets.model.undo import replaced_values
from phik_widgets.widgets.bar import Bar, Button, Group, Text
from phik_widgets.widgets.frontend import CodeBox
from phik_widgets.widgets.reruns import succeed


class Handover:
    """What outlives an explorer. It refers to no table."""

    def __init__(self, request: Request) -> None:
        self.first = self.last = request
        #: An earlier explorer's changes, until they are restored or declined.
        self.offered: Mapping[str, Any] = {}

    def cell_ended(self) -> None:
        """What the cell's own code set, it will set again."""
        self.first = self.last

    def changes(self) -> Mapping[str, Any]:
        """Opening another pair is no work to lose, though it comes back with the rest."""
        changed = replaced_values(self.last, self.first)
        return {**changed, "pair": self.last.pair} if changed else self.offered


def _fitting(changes: Mapping[str, Any], request: Request, columns: Collection[Hashable]) -> dict[str, Any]:
    """The cell may now open another table, or fewer columns of it."""
    fitting: dict[str, Any] = {}
    for name, value in changes.items():
        if isinstance(value, dict) and value:
            value = {column: own for column, own in value.items() if column is ... or column in columns}
            if not value:
                continue
        with suppress(SettingError):
            changed_request(request, {**fitting, name: value}, columns)
            fitting[name] = value
    return fitting


class Restoring:
    """`widgets` are the offer, if there is one, and the script, which shows once the kernel has stopped."""

    def __init__(self, model: PhikModel, refresh: Callable[[], None]) -> None:
        self._live, self._to_code, self._refresh = live_of(model), model.to_code, refresh
        self._handover = Handover(self._live.state.request)
        if (earlier := succeed(self._handover)) is not None:
            self._handover.offered = earlier.changes()
        self._offer = Bar() if self._handover.offered else None
        self._code = CodeBox(_dom_classes=("phik-last-code",), state={"code": ""})
        self.widgets = [self._code] if self._offer is None else [self._code, self._offer]

    def _changes(self, state: State) -> dict[str, Any]:
        return _fitting(self._handover.offered, state.request, state.selection.source.columns)

    def follow(self, state: State) -> None:
        self._handover.last = state.request
        if self._offer is not None:
            self._offer.show(self._offer_for(state))
        # A drag would send the script with every step.
        if not state.busy:
            self._code.state = {"code": self._to_code()}

    def _offer_for(self, state: State) -> Group | None:
        restored = changed_request(state.request, self._changes(state), state.selection.source.columns)
        names = [name for name in replaced_values(state.request, restored) if name != "bins_chosen_on"]
        if not names:
            return None
        items = [
            Text(f"Before this cell ran again, you had changed {some_of(len(names), names.__getitem__)}."),
            Button("Restore", self._restore, tip="Bring those settings back. Undo takes this back."),
            Button("Dismiss", self._dismiss, style="phik-quiet"),
        ]
        return Group(items, style="phik-offer")

    def _restore(self) -> None:
        self._live.apply(Remedy("Restore the last settings", self._changes(self._live.state)))
        self._dismiss()

    def _dismiss(self) -> None:
        self._handover.offered = {}
        self._refresh()
