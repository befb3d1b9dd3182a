"""The progress bar, the error line and the notes of a model."""

from __future__ import annotations

from concurrent.futures import CancelledError

import ipywidgets as w

from phik_widgets.display.text import escaped
from phik_widgets.errors import DataError, SettingError
from phik_widgets.model.model import PhikModel
from phik_widgets.model.state import State
from phik_widgets.widgets.boxes import box, button, caption, set_class, show, styled

_NOTES_IN_SIGHT = 3
_LONGEST_ERROR = 600


def error_text(error: BaseException) -> str:
    own = isinstance(error, DataError | SettingError | CancelledError)
    text = str(error) if own else f"{type(error).__name__}: {error}"
    return text if len(text) <= _LONGEST_ERROR else text[:_LONGEST_ERROR] + "…"


class Status:
    def __init__(self, model: PhikModel) -> None:
        self._activity = caption()
        self._bar = w.FloatProgress(min=0, max=1)
        cancel = button("Cancel", "Stop this work and keep what is shown", model.cancel)
        self._working = box([self._activity, self._bar, cancel], "phik-progress")
        self._message = w.HTML()
        self._failed = box(
            [self._message, button("Try again", "Run the work again", model.refresh)], "phik-error"
        )
        self.widget = box([self._working, self._failed], "phik-status")

    def show(self, state: State) -> None:
        # The stylesheet also shows the bar while results stay stale, so a quick change sends nothing here.
        reported = state.busy and bool(state.activity)
        set_class(self._working, "phik-reported", reported)
        show(self._working, state.error is None)
        self._activity.value = f"{state.activity if reported else 'Working'}…"
        self._bar.value = state.progress * reported
        message = "" if state.error is None else error_text(state.error)
        if message and state.results is not None and state.stale:
            message += " The results shown are those of the earlier settings."
        self._message.value = message and f'<span role="alert">{escaped(message)}</span>'
        show(self._failed, bool(message))


class Notes:
    def __init__(self) -> None:
        self.widget = styled(w.HTML(), "phik-notes")

    def show(self, state: State) -> None:
        items = [f"<li>{escaped(note.text)}</li>" for note in (state.results.notes if state.results else ())]
        in_sight = len(items) if len(items) <= _NOTES_IN_SIGHT + 1 else _NOTES_IN_SIGHT
        markup = f"<ul>{''.join(items[:in_sight])}</ul>" if items else ""
        if rest := items[in_sight:]:
            markup += f"<details><summary>{len(rest)} more notes</summary><ul>{''.join(rest)}</ul></details>"
        self.widget.value = markup
