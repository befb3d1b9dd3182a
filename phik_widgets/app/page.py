"""The app's page: a bar for uploads and downloads, and what the reader guessed, above an explorer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import ipywidgets as w

from phik_widgets.app.carrying import fitting_keywords, keywords_of_request
from phik_widgets.app.downloads import DOWNLOADS, download
from phik_widgets.app.launch import Launch, Origin
from phik_widgets.app.reading_form import ReadingForm
from phik_widgets.app.reading_notes import choices_for, guess_line, in_fields
from phik_widgets.app.upload import FileBar
from phik_widgets.data.opening import OpenedData
from phik_widgets.data.reader import ReadError
from phik_widgets.diagnostic import Message, remedies_of
from phik_widgets.model.live import live_of
from phik_widgets.widgets.bar import Bar, Button, Download, Group, Item, Text
from phik_widgets.widgets.boxes import box, close_parts, show
from phik_widgets.widgets.explorer import Explorer
from phik_widgets.widgets.frontend import Frame
from phik_widgets.widgets.status import error_text

_WARNINGS_IN_SIGHT = 3


@dataclass(frozen=True, eq=False)
class FileRequest:
    """One way to read one file."""

    origin: Origin
    options: Mapping[str, Any] = field(default_factory=dict)
    #: The reading that this one corrects, and the name of the correction.
    earlier: FileRequest | None = None
    label: str = ""
    #: The settings that did not fit once the file was read this way. Undoing brings them back.
    left_behind: Mapping[str, Any] = field(default_factory=dict)


class Page(w.VBox):  # type: ignore[misc]
    def __init__(self, launch: Launch) -> None:
        super().__init__(_dom_classes=("phik", "phik-app"))
        self.file_bar = FileBar(self._open_upload, self._fail)
        self.actions, self.messages = Bar("phik-file-actions"), Bar("phik-app-messages")
        self.form: ReadingForm | None = None
        self.form_actions = Bar()
        self.form_actions.show(Button("Read again", self._read_as_in_form, tip="With these options"))
        self._form_box, self._holder = box([self.form_actions], "phik-reading"), box([], "phik-app-body")
        top = box([self.file_bar, self.actions], "phik-file-bar")
        self.children = [Frame(), top, self.messages, self._form_box, self._holder]
        self._form_open = False
        self._failure: Item | None = None
        self._sheets: tuple[str, ...] = ()
        #: What the form is about. After a failure it is not the reading on show.
        self._tried = FileRequest(launch.origin, launch.reading)
        #: What that reading gave, even if it cannot be analysed.
        self._tried_table: OpenedData | None = None
        try:
            self._show(self._tried, launch.origin.open(launch.reading), launch.keywords)
        except (ValueError, OSError) as error:  # the file has changed since the command checked it
            tried = self._tried
            self._show(FileRequest(Origin()), Origin().open({}), {})
            self._refuse(tried, None, error)

    def close(self) -> None:
        if getattr(self, "comm", None) is not None:
            self.explorer.close()
            super().close()
            close_parts(self)

    def _show(self, reading: FileRequest, table: OpenedData, keywords: Mapping[str, Any]) -> None:
        self.explorer = Explorer(table.frame, **keywords)
        live = live_of(self.explorer.model)
        live.file, live.reader_options = reading.origin.file, reading.options
        live.is_sample = reading.origin.content is None
        earlier, self._holder.children = self._holder.children, [self.explorer]
        for explorer in earlier:
            explorer.close()
        self._shown = self._tried = reading
        self._table = self._tried_table = table
        self._sheets, self._failure = table.sheets, None
        self._fill_form()
        self._draw()

    def _open(self, reading: FileRequest, changes: Mapping[str, Any] = {}) -> None:
        """The analysis on the page stays until the new table is known to be usable."""
        wanted = {**keywords_of_request(live_of(self.explorer.model).state.request), **changes}
        self._draw(f"Reading {reading.origin.name}…")
        table = None
        try:
            table = reading.origin.open(reading.options)
            self._sheets = table.sheets
            keywords = fitting_keywords(table.frame, wanted)
            left_behind = {name: value for name, value in wanted.items() if keywords.get(name) != value}
            self._show(replace(reading, left_behind=left_behind), table, keywords)
        except Exception as error:
            self._refuse(reading, table, error)

    def _open_upload(self, origin: Origin) -> None:
        self._sheets, self._form_open = (), False
        self._open(FileRequest(origin))

    def _correct(self, reading: FileRequest, label: str, options: Mapping[str, Any]) -> None:
        earlier = self._shown if reading.origin is self._shown.origin else None
        self._open(FileRequest(reading.origin, {**reading.options, **options}, earlier, label))

    def _undo(self, earlier: FileRequest) -> None:
        self._open(earlier, self._shown.left_behind)

    def _read_as_in_form(self) -> None:
        try:
            options = self.form.options() if self.form else {}
        except ValueError as error:
            self._fail(error)
        else:
            self._correct(replace(self._tried, options={}), "Read again", options)

    def _refuse(self, reading: FileRequest, table: OpenedData | None, error: Exception) -> None:
        cause = error_text(error)
        if not isinstance(error, ReadError):
            cause = Message(f"Cannot analyse {reading.origin.name}. ", cause)
        buttons = choices_for(error, partial(self._correct, reading))
        for remedy in remedies_of(error):
            buttons.append(Button(remedy.label, partial(self._open, reading, remedy.changes)))
        self._tried, self._tried_table = reading, table
        self._form_open |= not buttons
        self._fill_form()
        self._alert(
            f"{in_fields(cause)} The analysis below is still that of {self._shown.origin.name}.", *buttons
        )

    def _fail(self, error: Exception) -> None:
        self._alert(error_text(error))

    def _alert(self, text: str, *buttons: Button) -> None:
        self._failure = Group([Text(text, role="alert"), *buttons], style="phik-app-failure")
        self._draw()

    def _toggle_form(self) -> None:
        self._form_open = not self._form_open
        if not self._form_open:
            self._tried, self._tried_table = self._shown, self._table
            self._sheets, self._failure = self._table.sheets, None
        self._fill_form()
        self._draw()

    def _fill_form(self) -> None:
        if self.form is None and self._form_open:
            self.form = ReadingForm()
            self._form_box.children = [self.form.widget, self.form_actions]
        if self.form is not None:
            self.form.fill(self._tried.options, self._sheets, self._tried_table)

    def _download(self, kind: str) -> Download | None:
        self._draw("Preparing the download…")
        try:
            return download(kind, self.explorer.model, self._shown.origin, self._table.guesses)
        except Exception as error:
            self._fail(error)
            return None
        finally:
            self._draw()

    def _draw(self, activity: str = "") -> None:
        self.file_bar.show(self._shown.origin.name)
        show(self._form_box, self._form_open)
        has_options = self._table.options is not None or self._tried is not self._shown
        how = Button("How it was read", self._toggle_form, self._form_open, tip="See and correct the guesses")
        downloads = [
            Button(entry.label, partial(self._download, kind), tip=entry.tip, disabled=bool(activity))
            for kind, entry in DOWNLOADS.items()
        ]
        self.actions.show(
            how if has_options else None,
            Text(activity, role="status", style="phik-app-activity"),
            Group([Text("Download"), *downloads], style="phik-downloads"),
        )
        self.messages.show(self._failure, *self._reading_lines())

    def _reading_lines(self) -> list[Item]:
        """The risky guesses, or with the form open all of them; and what the last correction did."""
        reading, guesses = self._tried, self._tried_table.guesses if self._tried_table else ()
        risky = [guess for guess in guesses if guess.is_warning]
        listed = (
            sorted(guesses, key=lambda guess: not guess.is_warning)
            if self._form_open
            else risky[:_WARNINGS_IN_SIGHT]
        )
        lines: list[Item] = [guess_line(guess, partial(self._correct, reading)) for guess in listed]
        if len(risky) > len(listed):
            lines.append(Group([Button(f"{len(risky) - len(listed)} more to check", self._toggle_form)]))
        if reading is not self._shown:
            return lines
        if names := ", ".join(reading.left_behind):
            lines.append(
                Group([Text(f"Some earlier settings do not fit this table and were reset: {names}.")])
            )
        if reading.earlier is not None:
            lines.append(Group([Button(f"Undo “{reading.label}”", partial(self._undo, reading.earlier))]))
        return lines
