"""`PhikModel`: one table, its settings and its live results."""

from __future__ import annotations

import logging
import os
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any, Self

import pandas as pd
from traitlets import All, Bunch, HasTraits

from phik_widgets.analysis.contingency import Contingency
from phik_widgets.analysis.results import Request, Results
from phik_widgets.analysis.run import OpenTable
from phik_widgets.analysis.settings import SETTING_FIELDS, Settings
from phik_widgets.errors import DataError, SettingError, suggestion
from phik_widgets.model import settings_file
from phik_widgets.model.code import as_code
from phik_widgets.model.job import Job
from phik_widgets.model.state import Selection, State, changed, published
from phik_widgets.model.traits import Input, InvalidSetting, Output, result, setting
from phik_widgets.model.worker import Superseded, Worker

_log = logging.getLogger("phik_widgets")
_CLOSING_SECONDS = 2.0
_CLOSED = "This model is closed. Make a new PhikModel."


class PhikModel(HasTraits):
    """A table's φK analysis, recomputed in the background whenever a setting changes.

    Every setting of the plain functions is a trait that can be assigned, observed and linked. Results
    are read-only traits. They are None at first, and keep their last value while `stale` is True.
    Observers of results are called on the worker's thread.

    >>> import phik_widgets as pw
    >>> model = pw.PhikModel(pw.datasets.car_insurance(), bins=5)
    >>> model.wait().pair
    ('mileage', 'car_size')
    """

    bins = setting("bins")
    quantile = setting("quantile")
    interval_cols = setting("interval_cols")
    columns = setting("columns")
    noise_c = setting("noise_c")
    noise_correction = setting("noise_correction")
    sampling = setting("sampling")
    method = setting("method")
    n_simulations = setting("n_simulations")
    seed = setting("seed")
    z_threshold = setting("z_threshold")
    dropna = setting("dropna")
    drop_underflow = setting("drop_underflow")
    drop_overflow = setting("drop_overflow")
    max_categories = setting("max_categories")
    weights = setting("weights")
    CI_method = setting("CI_method")

    pair: Input[tuple[Hashable, Hashable] | None] = Input(
        lambda state: state.request.pair, "The open pair. None picks the strongest significant one."
    )
    order: Input[str] = Input(lambda state: state.request.order, 'The order on screen: "data" or "cluster".')
    selected_cell: Input[tuple[str, str] | None] = Input(
        lambda state: state.selection.levels, "The row label and column label of a cell of the open pair."
    )

    phik: Output[pd.DataFrame] = result("phik", "The φK matrix of the usable columns.")
    significance: Output[pd.DataFrame] = result("significance", "Z of each pair; NaN until it is tested.")
    global_phik: Output[pd.Series[float]] = result("global_phik", "Global φK of each usable column.")
    contingency: Output[Contingency | None] = result("contingency", "The table of the open pair.")
    notes: Output[tuple[str, ...]] = Output(
        lambda state: tuple(note.text for note in state.results.notes) if state.results else (),
        "What was left out or merged, and which numbers need care.",
    )
    selected_rows: Output[Any] = Output(lambda state: state.selection.rows, "The records in `selected_cell`.")
    busy: Output[bool] = Output(lambda state: state.busy, "Whether work is under way.")
    stale: Output[bool] = Output(lambda state: state.stale, "Whether the results are of earlier settings.")
    progress: Output[float] = Output(lambda state: state.progress, "How far the present stage is, 0 to 1.")
    error: Output[Exception | None] = Output(
        lambda state: state.error, "Why the last work stopped, if it did."
    )

    #: Until then, a click on a cell need not fetch its records, which for a large table takes a while.
    _rows_are_observed = False

    def __init__(self, data: Any, **settings: Any) -> None:
        super().__init__()
        opened = OpenTable(data)
        self._opened: OpenTable | None = opened
        self._lock = threading.Lock()
        self._worker = Worker()
        self._listeners: list[Callable[[], None]] = []
        self._state = State(Request(Settings()), Selection(opened.source))
        self._transition(lambda state: self._restarted(self._checked(state, settings)))

    def __setattr__(self, name: str, value: Any) -> None:
        is_new = not name.startswith("_") and not hasattr(type(self), name)
        if is_new and (hint := suggestion(name, [*SETTING_FIELDS, "pair"])):
            raise TypeError(f"{name!r} is not a setting.{hint}")
        super().__setattr__(name, value)

    def observe(self, handler: Any, names: Any = All, type: Any = "change") -> None:
        """Call the handler when these traits change, as for any `traitlets.HasTraits`."""
        listed = [names] if names is All or isinstance(names, str) else list(names)
        if All in listed or "selected_rows" in listed:
            self._rows_are_observed = True
        super().observe(handler, listed, type)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def update(self, **settings: Any) -> None:
        """Change several settings at once, with one recomputation. A bad value changes none of them."""

        def step(state: State) -> State:
            new = self._checked(state, settings)
            return new if new.request == state.request else self._restarted(new)

        self._transition(step)

    def refresh(self) -> None:
        """Try again after a failure or `cancel`. Work that was finished is not repeated."""
        self._transition(self._restarted)

    def cancel(self) -> None:
        """Stop the work under way. The results stay as they are, and `wait` raises CancelledError."""
        self._transition(lambda state: self._stopped(state) if state.busy else state)

    def wait(self, timeout: float | None = None) -> Self:
        """Return once the results match the settings. If the work failed, raise its error."""
        if self._worker.is_current_thread:
            raise RuntimeError(
                "wait() cannot be called from an observer of a result: it would wait for itself."
            )
        while True:
            if not self._worker.wait(timeout):
                raise TimeoutError(f"The results were not ready after {timeout} s. The work goes on.")
            state = self._state
            if state.error is not None:
                raise state.error
            if not state.busy:
                return self

    def close(self) -> None:
        """Stop the worker and free the caches. The last results can still be read."""
        self._transition(lambda state: replace(self._stopped(state) if state.busy else state, closed=True))
        self._opened = None
        if not self._worker.is_current_thread:
            self._worker.wait(_CLOSING_SECONDS)

    def save_settings(self, path: str | os.PathLike[str]) -> None:
        """Write the settings, the open pair and the order to a JSON file. It holds no records."""
        settings_file.save(path, self._state.request)

    def load_settings(self, path: str | os.PathLike[str]) -> None:
        """Take over what `save_settings` wrote. A bad file, or one that does not fit, changes nothing."""
        try:
            changes = settings_file.load(path, self._state.selection.source.columns)
            settings = self._checked(self._state, changes).request.settings
            self._still_open().check(settings)
        except (SettingError, DataError) as error:
            raise SettingError(f"Nothing was loaded from {os.fspath(path)}: {error}") from error
        self.update(**changes)

    def to_code(self, frame_name: str = "df") -> str:
        """Python that reproduces the present numbers from a frame of that name."""
        return as_code(self._state.request, self._state.selection.source.columns, frame_name)

    def _still_open(self) -> OpenTable:
        if self._opened is None:
            raise RuntimeError(_CLOSED)
        return self._opened

    def _remember_bin_count(self, count: int) -> None:
        self._transition(lambda state: replace(state, bin_count=count))

    def _watch(self, column: Hashable) -> None:
        """Have the results carry this column's histogram, whichever pair is open."""

        def step(state: State) -> State:
            watched = tuple(dict.fromkeys((*state.request.watched, column)))
            return self._restarted(replace(state, request=replace(state.request, watched=watched)))

        self._transition(step)

    @staticmethod
    def _checked(state: State, changes: dict[str, Any]) -> State:
        try:
            return changed(state, changes)
        except SettingError as error:
            raise InvalidSetting(str(error)) from None

    @staticmethod
    def _stopped(state: State) -> State:
        error = CancelledError("The work was cancelled. Any change of a setting takes it up again.")
        return replace(state, generation=state.generation + 1, busy=False, error=error)

    @staticmethod
    def _restarted(state: State) -> State:
        if state.closed:
            raise RuntimeError(_CLOSED)
        return replace(
            state,
            generation=state.generation + 1,
            stale=True,
            busy=True,
            activity="",
            progress=0.0,
            error=None,
        )

    def _transition(self, step: Callable[[State], State]) -> None:
        """The only place where the state changes. Observers run outside the lock, and may change it again."""
        with self._lock:
            old = self._state
            new = self._state = step(old)
        try:
            self._announce(old, new)
        finally:
            # Only now, so that observers hear of the change before they hear of its results.
            if new.busy and new.generation != old.generation:
                self._worker.submit(self._compute)

    def _announce(self, old: State, new: State) -> None:
        for listener in list(self._listeners):
            self._guarded(listener)
        announce_rows = self._rows_are_observed and old.selection is not new.selection
        for name, trait in self.traits().items():
            if not isinstance(trait, Output) or (name == "selected_rows" and not announce_rows):
                continue
            before, after = trait.read(old), trait.read(new)
            if trait.differs(before, after):
                change = Bunch(name=name, old=before, new=after, owner=self, type="change")
                self._guarded(self.notify_change, change)

    def _guarded(self, call: Callable[..., None], *arguments: Any) -> None:
        """On the worker's thread nobody could catch an observer's error, and it must not stop the work."""
        try:
            call(*arguments)
        except Exception:
            if not self._worker.is_current_thread:
                raise
            _log.exception("An observer of a PhikModel failed.")

    def _compute(self) -> None:
        start, opened = self._state, self._opened
        if not start.busy or opened is None:
            return

        def check() -> None:
            if self._state.generation != start.generation:
                raise Superseded

        def advance(step: Callable[[State], State]) -> None:
            self._transition(lambda state: step(state) if state.generation == start.generation else state)
            check()

        def publish(results: Results) -> None:
            advance(lambda state: published(state, results))

        def report(activity: str, share: float) -> None:
            advance(lambda state: replace(state, activity=activity, progress=share))

        failure: Exception | None = None
        try:
            try:
                with opened.in_use:
                    Job(check, publish, report, self._worker.rest).run(opened, start.request)
            except Exception as error:
                failure = error
            except Superseded:
                raise
            except BaseException as error:  # an engine's panic, which would otherwise leave wait() hanging
                failure = RuntimeError(f"{type(error).__name__}: {error}")
            advance(lambda state: replace(state, busy=False, progress=1.0, error=failure))
        except Superseded:
            pass
