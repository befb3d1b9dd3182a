"""The line above the figures, and the notes below them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from concurrent.futures import CancelledError
from functools import partial

from phik_widgets.analysis.diagnostics.design_notes import OFFER, TRENDS
from phik_widgets.analysis.session.results import Results
from phik_widgets.diagnostic import Diagnostic, Message, Remedy, remedies_of, spelt, text_of
from phik_widgets.display.controls import as_control
from phik_widgets.errors import DataError, SettingError, counted
from phik_widgets.model.live import LiveAnalysis
from phik_widgets.model.state import State
from phik_widgets.widgets.bar import Bar, Button, Group, Item, Jump, Progress, Text
from phik_widgets.widgets.listing import DOUBT_MARK

_NOTES_IN_SIGHT = 3
#: The kinds of note that stand above the figures.
_ABOVE = (OFFER, TRENDS)
_LONGEST_ERROR = 600


def error_text(error: BaseException) -> str:
    own = isinstance(error, DataError | SettingError | CancelledError)
    text = text_of(error) if own else f"{type(error).__name__}: {error}"
    return text if len(text) <= _LONGEST_ERROR else text[:_LONGEST_ERROR] + "…"


def _remedy_buttons(
    live: LiveAnalysis, remedies: Iterable[Remedy], reason: str, *, keep_pair: bool = False
) -> list[Item]:
    # A remedy holds whole values of settings, so one from earlier results would take back later changes.
    def apply(remedy: Remedy) -> None:
        if not live.state.stale or live.state.error is not None:
            live.apply(remedy, keep_pair=keep_pair)

    return [Button(each.label, partial(apply, each), key=f"{each.label} {reason}") for each in remedies]


def _below(results: Results) -> list[Diagnostic]:
    return [note for note in results.shown_notes if note.kind not in _ABOVE]


def _freeing_its_columns(remedy: Remedy, state: State) -> Remedy:
    """A column that comes to describe the rows can no longer be the target, or make the groups."""
    withheld = state.request.settings.updated(remedy.changes).withheld
    freed = {role: None for role in ("target", "by") if state.request.value_of(role) in withheld}
    return remedy._replace(changes={**remedy.changes, **freed})


def _last_change(live: LiveAnalysis, state: State) -> Group | None:
    if not state.undo:
        return None
    label = state.undo[-1].label
    undo = Button("Undo", live.undo, tip="Take this change back (Ctrl+Z)")
    return Group([Text(f"✓ {label}", tip=label, style="phik-caption"), undo], key="undo", style="phik-undo")


class Status(Bar):
    """Progress and failures and, `with_advice`, the count of marks with their remedy, and Undo."""

    def __init__(self, live: LiveAnalysis, *, with_advice: bool) -> None:
        super().__init__("phik-status")
        self._live, self._with_advice = live, with_advice
        self._marked = ""
        self._declined: set[tuple[Hashable, ...]] = set()

    def follow(self, state: State) -> None:
        if state.error is not None:
            self.show(self._failure(state, state.error))
        else:
            self.show(*(self._advice(state) if self._with_advice else ()), self._progress(state))

    def _progress(self, state: State) -> Group:
        # The stylesheet also shows it while results stay stale, so a quick change sends nothing here.
        reported = state.busy and bool(state.activity)
        return Group(
            [
                Text(f"{state.activity if reported else 'Working'}…", style="phik-caption"),
                Progress(state.progress if reported else 0.0),
                Button("Cancel", self._live.cancel, tip="Stop this work and keep what is shown"),
            ],
            style="phik-progress phik-reported" if reported else "phik-progress",
            key="progress",
        )

    def _failure(self, state: State, error: Exception) -> Group:
        # Only an explorer is sure to have the controls.
        message = spelt(error_text(error), as_control if self._with_advice else str)
        if state.results is not None and state.stale:
            message += " The results shown are those of the earlier settings."
        remedies = _remedy_buttons(self._live, remedies_of(error), "error")
        again = Button("Try again", self._live.refresh, tip="Run the work again")
        buttons = [*(remedies or [again]), _last_change(self._live, state)]
        return Group([Text(message, role="alert"), *buttons], style="phik-error", key="error")

    def _advice(self, state: State) -> list[Item | None]:
        if (results := state.results) is None:
            return []
        # The marks come late in the work. Until then the earlier count stays, rather than blink.
        if results.doubts.count or not state.busy:
            self._marked = results.doubts.causes
        mendable = sum(bool(note.remedies) and note.is_warning for note in _below(results))
        to_notes = Jump(f"{counted(mendable, 'warning')} below ↓", ".phik-notes", style="phik-to-notes")
        # What a row is comes first, since it decides which pairs get a mark.
        line = self._design_line(state, results) or self._doubts_line(results)
        note = state.undo[-1].note if state.undo else ""
        side_effect = Text(note, role="status", key="note", style="phik-whole-line") if note else None
        return [line, _last_change(self._live, state), to_notes if mendable else None, side_effect]

    def _design_line(self, state: State, results: Results) -> Group | None:
        notes = (note for note in results.notes if note.kind in _ABOVE and note.subject not in self._declined)
        if (note := next(notes, None)) is None:
            return None
        remedies = [_freeing_its_columns(remedy, state) for remedy in note.remedies]
        # The button says what the keywords would.
        words = str(Message(note.text).parts[0]) if remedies else spelt(note.text, as_control)
        decline = Button("Dismiss", partial(self._decline, note), style="phik-quiet", tip="Hide this line")
        buttons = _remedy_buttons(self._live, remedies, "design", keep_pair=True)
        items = [Text(words, role="status"), *buttons, decline]
        return Group(items, style="phik-doubts phik-design", key="design")

    def _decline(self, note: Diagnostic) -> None:
        self._declined.add(note.subject)
        self.follow(self._live.state)

    def _doubts_line(self, results: Results) -> Group | None:
        if not self._marked:
            return None
        remedy = results.robust_remedy
        words = f"{self._marked} may mislead. Hover over a mark to see why."
        buttons = _remedy_buttons(self._live, [remedy] if remedy else [], "doubts")
        items = [Text(DOUBT_MARK, style="phik-doubt"), Text(words, role="status"), *buttons]
        return Group(items, style="phik-doubts", key="doubts")


class Notes(Bar):
    """What was left out or needs care, each with a button for every remedy."""

    def __init__(self, live: LiveAnalysis) -> None:
        super().__init__("phik-notes")
        self._live = live
        self._shows_all = False
        self.footer: Item | None = None

    def follow(self, state: State) -> None:
        notes = _below(state.results) if state.results else []
        in_sight = [note for place, note in enumerate(notes) if place < _NOTES_IN_SIGHT or note.remedies]
        n_folded = len(notes) - len(in_sight)
        folds = n_folded > 1
        label = "Fewer notes" if self._shows_all else f"{n_folded} more notes"
        fold = Button(label, self._fold, key="fold", style="phik-quiet") if folds else None
        # The line above the figures may be out of sight from here.
        last_step = _last_change(self._live, state)
        shown = in_sight if folds and not self._shows_all else notes
        self.show(*map(self._note, shown), fold, last_step, self.footer)

    def _note(self, note: Diagnostic) -> Group:
        buttons = _remedy_buttons(self._live, note.remedies, note.text)
        style = "phik-note phik-warning" if note.remedies and note.is_warning else "phik-note"
        return Group([Text(spelt(note.text, as_control)), *buttons], style=style)

    def _fold(self) -> None:
        self._shows_all = not self._shows_all
        self.follow(self._live.state)
