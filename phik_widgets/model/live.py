"""What stands behind a `PhikModel`: its state, the changes to it, and the work that they start."""

from __future__ import annotations

import os
import threading
import time
import weakref
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.settings.request import EXPLORER_DEFAULTS, KEYWORDS, Request
from phik_widgets.diagnostic import Message, Remedy, remedies_of, text_of
from phik_widgets.errors import DataError, SettingError, display_name, quoted_names
from phik_widgets.model import settings_file
from phik_widgets.model.failures import failures_deferred, guarded
from phik_widgets.model.job import Job
from phik_widgets.model.state import CLOSED, Selection, State, changed, published, restarted, stopped
from phik_widgets.model.undo import Step, after_control, replaced_values, still_undoable, with_step
from phik_widgets.model.worker import Superseded, Worker

_CLOSING_SECONDS = 2.0
_ROLES = {"target": "target", "by": "split", "subject": "subject", "time": "time"}
Transition = Callable[[State], State]


def _working_on(before: State, after: State) -> State:
    is_same = (after.request, after.viewing) == (before.request, before.viewing)
    return after if is_same else restarted(after)


def _applied(state: State, remedy: Remedy, keep_pair: bool, continues: bool = False) -> State:
    new = changed(replace(state, pair_is_users=state.pair_is_users or keep_pair), remedy.changes)
    steps = with_step(state.undo, remedy.label, state.request, new.request, continues=continues)
    if steps is state.undo:
        return new
    was_filtered = not remedy.changes.keys().isdisjoint(("where", "where_not"))
    return replace(changed(new, {}, choose_again=True), undo=steps, was_filtered=was_filtered)


def _finished(state: State, failure: Exception | None) -> State:
    """The state after a job. A role that a filter has left with one value is cleared, in that same step."""
    for remedy in remedies_of(failure) if failure and state.was_filtered and state.undo else ():
        role = next((name for name in _ROLES if remedy.changes == {name: None}), None)
        if role is not None:
            with suppress(SettingError):
                new, last = changed(state, remedy.changes), state.undo[-1]
                named = quoted_names(KEYWORDS[role].columns_in(state.request.value_of(role)))
                note = f"{named} has one value in these rows, so it is no longer the {_ROLES[role]}."
                earlier = {**replaced_values(state.request, new.request), **last.earlier}
                step = replace(last, earlier=earlier, note=f"{last.note} {note}".strip())
                return restarted(replace(new, undo=(*state.undo[:-1], step), was_filtered=True))
    return replace(state, busy=False, progress=1.0, error=failure)


class LiveAnalysis:
    """A model's state, its changes and its work.

    Any thread may call any method. `state` is replaced whole, so one reading of it is consistent. After each
    change the listeners are called, which read `state`, and then `announce` with the states before and after.
    Neither runs under a lock, so both may change the state again. `announce` is a method of the model, held
    weakly: the work stops once nobody refers to the model.
    """

    def __init__(self, opened: OpenTable, announce: Callable[[State, State], None]) -> None:
        self.state = State(Request(), Selection(opened.source))
        self._opened: OpenTable | None = opened
        self._announce = weakref.WeakMethod(announce)
        self._audience: object = None
        #: For the generated code: what the user passed, or whether it is the app's sample table, and the
        #: file that it came from with the options that it was read with.
        self.data: object = None
        self.is_sample = False
        self.file: str | None = None
        self.reader_options: Mapping[str, Any] = {}
        self._listeners: list[Callable[[], None]] = []
        self._lock = threading.Lock()
        self._worker = Worker()

    @property
    def opened(self) -> OpenTable:
        if (opened := self._opened) is None:
            raise RuntimeError(CLOSED)
        return opened

    def add_listener(self, listener: Callable[[], None]) -> None:
        with self._lock:
            self._listeners = [*self._listeners, listener]

    def remove_listener(self, listener: Callable[[], None]) -> None:
        with self._lock:
            self._listeners = [other for other in self._listeners if other != listener]

    def start(self, keywords: Mapping[str, Any]) -> None:
        self._transition(lambda state: restarted(changed(state, keywords)))

    def update(self, changes: Mapping[str, Any], *, on_screen: bool = False) -> None:
        """Make a plain change, from code or by a control `on_screen`."""

        def step(state: State) -> State:
            new = changed(state, changes)
            steps_after = after_control if on_screen else still_undoable
            return _working_on(state, replace(new, undo=steps_after(state.undo, state.request, new.request)))

        self._transition(step)

    def apply(self, remedy: Remedy, *, keep_pair: bool = False, continues: bool = False) -> None:
        """Make a change that `undo` takes back.

        A pair that the user did not choose is chosen again, unless `keep_pair` says that the change is
        work on that pair. With `continues`, as in a drag, the change joins the last one of the same label.
        """
        self._transition(lambda state: _working_on(state, _applied(state, remedy, keep_pair, continues)))

    def ask(self, role: str, column: Hashable | None) -> None:
        """Pick the "target" or "by" on screen. It brings the keyword's defaults, as one step for `undo`."""

        def step(state: State) -> State:
            given = {name: state.request.value_of(name) for name in state.given}
            keywords = EXPLORER_DEFAULTS.applied_to({**given, role: column})
            changes = {role: column} | {name: keywords[name] for name in keywords.keys() - given.keys()}
            label = f"{'Target' if role == 'target' else 'Split by'} {display_name(column)}"
            new = _applied(state, Remedy(label, changes), keep_pair=False)
            return _working_on(state, replace(new, given=state.given))

        state = self.state
        if column is None or state.request.target is not None or state.request.by is not None:
            self.update({role: column}, on_screen=True)
        else:
            self._transition(step)

    def answer_offer(self, answer: Remedy) -> None:
        """Restore earlier settings, or with no changes dismiss them. `undo` takes either back."""

        def step(state: State) -> State:
            keeps_pair = state.pair_is_users or bool(answer.changes)
            new = changed(replace(state, pair_is_users=keeps_pair), answer.changes)
            taken = Step(answer.label, replaced_values(state.request, new.request), answers_offer=True)
            return _working_on(state, replace(new, undo=(*state.undo, taken), offer_is_answered=True))

        self._transition(step)

    def settings_in(self, file: str | os.PathLike[str] | bytes, name: str) -> dict[str, Any]:
        """Every setting of a settings file, or a `SettingError` if it is damaged or does not fit."""
        state = self.state
        try:
            changes = settings_file.load(file, state.selection.source.columns)
            self.opened.check_fit(changed(state, changes).request)
        except (SettingError, DataError) as error:
            raise SettingError(Message(f"Nothing was loaded from {name}: ", text_of(error))) from error
        return changes

    def apply_when_found(self, remedy_finder: Callable[[SettingsRun], Remedy]) -> None:
        """Work out a change in the background, and `apply` it. The pair stays open."""
        self._transition(
            lambda state: replace(restarted(state), stale=state.stale, remedy_finder=remedy_finder)
        )

    def undo(self) -> None:
        """Take back the newest of `state.undo`, if there is one."""

        def step(state: State) -> State:
            if not state.undo:
                return state
            new = changed(state, state.undo[-1].earlier, choose_again=True)
            is_answered = state.offer_is_answered and not state.undo[-1].answers_offer
            return _working_on(
                state, replace(new, given=state.given, undo=state.undo[:-1], offer_is_answered=is_answered)
            )

        self._transition(step)

    def look(self, **wishes: Any) -> None:
        """Change what the views ask of the results: any field of `Viewing`."""

        def step(state: State) -> State:
            new = _working_on(state, replace(state, viewing=replace(state.viewing, **wishes)))
            # The numbers on show stay right meanwhile.
            return replace(new, stale=state.stale)

        # A view may be made while others draw, and must not disturb them for nothing.
        if not self.state.closed and replace(self.state.viewing, **wishes) != self.state.viewing:
            self._transition(step)

    def take_first_look(self, order: str) -> None:
        """Start again as an explorer does."""

        def step(state: State) -> State:
            viewing = replace(state.viewing, wants_story=True, picks_first_look=True)
            return restarted(changed(replace(state, viewing=viewing), {"order": order}, choose_again=True))

        self._transition(step)

    def watch(self, column: Hashable) -> None:
        """Have the results carry this column's histogram, whichever pair is open."""

        def step(state: State) -> State:
            watched = tuple(dict.fromkeys((*state.viewing.watched, column)))
            return _working_on(state, replace(state, viewing=replace(state.viewing, watched=watched)))

        self._transition(step)

    def remember_bin_count(self, count: int) -> None:
        self._transition(lambda state: replace(state, bin_count=count))

    def refresh(self) -> None:
        self._transition(restarted)

    def cancel(self) -> None:
        self._transition(stopped)

    def wait(self, timeout: float | None = None) -> None:
        if self._worker.is_current_thread:
            raise RuntimeError(
                "wait() cannot be called from an observer of a result: it would wait for itself."
            )
        deadline = None if timeout is None else time.monotonic() + timeout
        while True:
            if not self._worker.wait(None if deadline is None else deadline - time.monotonic()):
                raise TimeoutError(f"The results were not ready after {timeout} s. The work goes on.")
            state = self.state
            if state.error is not None:
                raise state.error
            if not state.busy:
                return
            # The change is still being announced, perhaps to the very observer that waits here.
            self._worker.submit(self._compute)

    def close(self) -> None:
        try:
            self._transition(lambda state: replace(stopped(state), closed=True))
        finally:
            self._opened = self.data = None
        if not self._worker.is_current_thread:
            self._worker.wait(_CLOSING_SECONDS)

    def keep_alive(self, model: object) -> None:
        """Finish the work even if nobody refers to the model, since its observers still expect results."""
        self._audience = model

    def _transition(self, step: Transition) -> None:
        """The only place where the state changes."""
        with self._lock:
            old = self.state
            new = self.state = step(old)
        try:
            # On the worker's thread nobody could catch an observer's error.
            with failures_deferred(raise_first=not self._worker.is_current_thread):
                for listener in self._listeners:
                    guarded(listener)
                if (announce := self._announce()) is not None:
                    guarded(announce, old, new)
        finally:
            # Only now, so that observers hear of the change before they hear of its results.
            if new.busy and new.generation != old.generation:
                self._worker.submit(self._compute)

    def _advance(self, generation: int, step: Transition) -> None:
        self._transition(lambda state: step(state) if state.generation == generation else state)

    def _compute(self) -> None:
        start, opened = self.state, self._opened
        if not start.busy or opened is None:
            return

        def check() -> None:
            if self.state.generation != start.generation or self._announce() is None:
                raise Superseded

        def publish(results: Results) -> None:
            table = opened.whole(results.settings).source
            self._advance(start.generation, lambda state: published(state, results, table))
            check()

        def report(activity: str, share: float) -> None:
            self._advance(start.generation, lambda state: replace(state, activity=activity, progress=share))
            check()

        failure: Exception | None = None
        try:
            with opened.in_use:
                job = Job(check, publish, report, self._worker.rest)
                if start.remedy_finder is None:
                    job.run(opened, start.request, start.viewing)
                else:
                    remedy = job.find_remedy(opened, start.request, start.remedy_finder)
                    self._advance(start.generation, lambda state: restarted(_applied(state, remedy, True)))
        except Superseded:
            return
        except Exception as error:
            failure = error
        except BaseException as error:  # an engine's panic, which would otherwise leave wait() hanging
            failure = RuntimeError(f"{type(error).__name__}: {error}")
        self._advance(start.generation, lambda state: _finished(state, failure))


class HasLiveAnalysis:
    """The base of `PhikModel`, which keeps its `LiveAnalysis` out of users' sight."""

    _live: LiveAnalysis


def live_of(model: HasLiveAnalysis) -> LiveAnalysis:
    """The analysis behind a `PhikModel`, for the package's own views."""
    return model._live
