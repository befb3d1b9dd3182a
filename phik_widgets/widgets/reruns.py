"""Tells a view when every cell that made or showed it has been run again.

ipywidgets keeps each widget until it is closed, and IPython keeps each result in `Out`. Left to them, every
run of a cell would hold its widgets and its table for the life of the kernel.
"""

from __future__ import annotations

import gc
import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Protocol
from weakref import WeakKeyDictionary, WeakSet, WeakValueDictionary

from IPython.core.getipython import get_ipython

from phik_widgets.widgets.destinations import PlaceInOutput, destinations

#: A client that sends no cell ids may have several cells of the same text, so this many of them are spared.
_SPARED_TWINS = 2


class Sleeper(Protocol):
    def sleep(self) -> bool: ...


class Cell(NamedTuple):
    id: str | None
    text: str | None


class Reruns:
    def __init__(self, shell: Any) -> None:
        self._shell = shell
        #: The views of each run whose output may still be on show, oldest first.
        self._runs: dict[Cell, list[WeakSet[Sleeper]]] = defaultdict(list)
        self._present: WeakSet[Sleeper] = WeakSet()
        #: Used by callbacks, so in outputs whose end cannot be told.
        self._between_cells: WeakSet[Sleeper] = WeakSet()
        #: What each `DisplayHandle` shows, by its id, and the places of views in `Output` widgets.
        self._in_handle: WeakValueDictionary[str, Sleeper] = WeakValueDictionary()
        self._in_outputs: WeakKeyDictionary[Sleeper, list[PlaceInOutput]] = WeakKeyDictionary()
        #: Views whose cell was run again while one of those still showed them.
        self._outlasting: WeakSet[Sleeper] = WeakSet()
        self._has_garbage = False
        self._waiting: list[Callable[[object], None]] = []
        shell.events.register("pre_run_cell", self._before)
        shell.events.register("post_run_cell", self._after)

    def note(self, view: Sleeper, displayed_as: str | None) -> None:
        self._present.add(view)
        if displayed_as is None:
            return
        for destination in destinations():
            if isinstance(destination, str):
                self._in_handle[destination] = view
            else:
                self._in_outputs.setdefault(view, []).append(PlaceInOutput(destination, displayed_as))

    def at_end_of_cell(self, action: Callable[[object], None]) -> None:
        if self._shell.displayhook.exec_result is None:
            action(None)
        else:
            self._waiting.append(action)

    def _cell(self, info: Any) -> Cell:
        request: dict[str, Any] = getattr(self._shell, "get_parent", dict)()
        colab = request.get("metadata", {}).get("colab", {})
        cell_id = getattr(info, "cell_id", None) or colab.get("cell_id")
        return Cell(cell_id, None) if cell_id else Cell(None, info.raw_cell)

    def _before(self, info: Any) -> None:
        self._between_cells |= self._present
        self._present = WeakSet()
        cell = self._cell(info)
        runs = self._runs.get(cell, [])
        while len(runs) > (0 if cell.id else _SPARED_TWINS):
            self._retire(runs.pop(0))

    def _after(self, result: Any) -> None:
        waiting, self._waiting = self._waiting, []
        for number, action in enumerate(waiting):
            action(None if result is None else (*self._cell(result.info), number))
        if self._present and result is not None:
            self._runs[self._cell(result.info)].append(self._present)
            self._present = WeakSet()
        outlasting, self._outlasting = self._outlasting, WeakSet()
        self._retire(outlasting)
        if self._has_garbage:
            self._has_garbage = False
            # Widgets refer to each other, so a large table would otherwise wait for a rare full collection.
            gc.collect()

    def _retire(self, views: Iterable[Sleeper]) -> None:
        for view in views:
            if view in self._in_handle.values() or any(each.lasts for each in self._in_outputs.get(view, ())):
                self._outlasting.add(view)
            elif not self._is_in_a_cell(view) and view.sleep():
                self._forget_result(view)
                self._has_garbage = True

    def _is_in_a_cell(self, view: Sleeper) -> bool:
        return view in self._between_cells or any(view in run for runs in self._runs.values() for run in runs)

    def _forget_result(self, view: Sleeper) -> None:
        results = self._shell.history_manager.output_hist
        for number in [number for number, result in results.items() if result is view]:
            del results[number]
            self._shell.drop_by_id({f"_{number}": view})


_by_shell: WeakKeyDictionary[Any, Reruns] = WeakKeyDictionary()


def _reruns() -> Reruns | None:
    shell = get_ipython()
    if shell is None:
        return None
    if shell not in _by_shell:
        _by_shell[shell] = Reruns(shell)
    return _by_shell[shell]


def note_use(view: Sleeper, displayed_as: str | None = None) -> None:
    """Record that the running cell makes or wakes this view, or displays it or a part under this model id."""
    # Voila runs each cell once, and sends no ids.
    if "VOILA_REQUEST_URL" not in os.environ and (reruns := _reruns()):
        reruns.note(view, displayed_as)


def at_end_of_cell(action: Callable[[object], None]) -> None:
    """Call the action when the running cell ends, with a value that is the same in every run of that cell.

    Outside a cell it is called at once, with None.
    """
    if reruns := _reruns():
        reruns.at_end_of_cell(action)
    else:
        action(None)
