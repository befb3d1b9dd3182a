"""Tells a view when every cell that made or showed it has been run again.

ipywidgets keeps each widget until it is closed, and IPython keeps each result in `Out`. Left to them, every
run of a cell would hold its widgets and its table for the life of the kernel.
"""

from __future__ import annotations

import gc
import os
from collections import defaultdict
from typing import Any, NamedTuple, Protocol
from weakref import WeakKeyDictionary, WeakSet

from IPython.core.getipython import get_ipython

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
        self._has_garbage = False
        shell.events.register("pre_run_cell", self._before)
        shell.events.register("post_run_cell", self._after)

    def note(self, view: Sleeper) -> None:
        self._present.add(view)

    @staticmethod
    def _cell(info: Any) -> Cell:
        return Cell(info.cell_id, None) if getattr(info, "cell_id", None) else Cell(None, info.raw_cell)

    def _before(self, info: Any) -> None:
        self._between_cells |= self._present
        self._present = WeakSet()
        cell = self._cell(info)
        runs = self._runs.get(cell, [])
        while len(runs) > (0 if cell.id else _SPARED_TWINS):
            for view in runs.pop(0):
                if not self._is_on_show(view) and view.sleep():
                    self._forget_result(view)
                    self._has_garbage = True

    def _after(self, result: Any) -> None:
        if self._present and result is not None:
            self._runs[self._cell(result.info)].append(self._present)
            self._present = WeakSet()
        if self._has_garbage:
            self._has_garbage = False
            # Widgets refer to each other, so a large table would otherwise wait for a rare full collection.
            gc.collect()

    def _is_on_show(self, view: Sleeper) -> bool:
        return view in self._between_cells or any(view in run for runs in self._runs.values() for run in runs)

    def _forget_result(self, view: Sleeper) -> None:
        results = self._shell.history_manager.output_hist
        for number in [number for number, result in results.items() if result is view]:
            del results[number]
            self._shell.drop_by_id({f"_{number}": view})


_by_shell: WeakKeyDictionary[Any, Reruns] = WeakKeyDictionary()


def note_use(view: Sleeper) -> None:
    """The running cell makes or shows this view."""
    shell = get_ipython()
    # Voila runs each cell once, and sends no ids.
    if shell is None or "VOILA_REQUEST_URL" in os.environ:
        return
    if shell not in _by_shell:
        _by_shell[shell] = Reruns(shell)
    _by_shell[shell].note(view)
