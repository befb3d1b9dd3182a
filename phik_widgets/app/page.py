"""The app's page: a bar for uploads and downloads, and what the reader guessed, above an explorer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import ipywidgets as w

from phik_widgets.app.downloads import CSV_FILES, DOWNLOADS, download
from phik_widgets.app.launch import Launch, Origin
from phik_widgets.app.reading_form import ReadingForm
from phik_widgets.app.reading_notes import as_field, choices_for, guess_line, names_an_option
from phik_widgets.app.upload import FileBar
from phik_widgets.data.opening import OpenedData
from phik_widgets.data.reader import ReadError
from phik_widgets.diagnostic import Message, Remedy, remedies_of, spelt
from phik_widgets.errors import SettingError
from phik_widgets.files import SETTINGS
from phik_widgets.model.live import live_of
from phik_widgets.widgets.bar import Bar, Button, Download, Group, Item, Option, Picker, Text
from phik_widgets.widgets.boxes import box, close_parts, show
from phik_widgets.widgets.explorer import Explorer, keeper_of
from phik_widgets.widgets.frontend import Frame
from phik_widgets.widgets.status import error_text

_WARNINGS_IN_SIGHT = 3
_SNIFFED_BYTES = 4096


@dataclass(frozen=True, eq=False)
class FileRequest:
    """One way to read one file."""

    origin: Origin
    options: Mapping[str, Any] = field(default_factory=dict)
    #: The reading that this one corrects, and the name of the correction.
    earlier: FileRequest | None = None
    label: str = ""
    #: Those without which the table could not be analysed.
    settings: Mapping[str, Any] = field(default_factory=dict)


def _sheet_of(table: OpenedData) -> str | None:
    """The name of the sheet that was read, even if it was asked for by its position."""
    sheet = table.options.sheet if table.options and table.sheets else None
    return None if sheet is None else str(sheet) if sheet in table.sheets else table.sheets[int(sheet)]


class Page(w.VBox):  # type: ignore[misc]
    def __init__(self, launch: Launch) -> None:
        super().__init__(_dom_classes=("phik", "phik-app"))
        self._launch = launch
        self.file_bar = FileBar({"table": self._open_upload, "settings": self._load_settings}, self._fail)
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
        self._identity: object = None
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
        """Put the table on the page, or raise and leave the page as it is.

        Another reading of the same table goes on with its settings. Any other table is only offered them.
        """
        previous = next(map(keeper_of, self._holder.children), None)
        # An upload is another table even under the same name, and so is another sheet.
        identity = reading.origin, _sheet_of(table)
        is_same = identity == self._identity
        explorer = Explorer(table.frame, **keywords)
        live = live_of(explorer.model)
        live.file, live.reader_options = reading.origin.file, reading.options
        live.is_sample = reading.origin.content is None
        try:
            if previous and is_same:
                keeper_of(explorer).take_over(previous)
            if table.source.in_memory:
                live.opened.check_fit(live.state.request)
        except Exception:
            explorer.close()
            raise
        replaced, self._holder.children = self._holder.children, [explorer]
        for each in replaced:
            each.close()
        if not is_same:
            keeper_of(explorer).begin((reading.origin.name, _sheet_of(table)), previous)
        self.explorer, self._identity = explorer, identity
        self._shown = self._tried = reading if is_same else replace(reading, earlier=None)
        self._table = self._tried_table = table
        self._sheets, self._failure = table.sheets, None
        self._fill_form()
        self._draw()

    def _open(self, reading: FileRequest) -> None:
        self._draw(f"Reading {reading.origin.name}…")
        table = None
        try:
            table = reading.origin.open(reading.options)
            self._sheets = table.sheets
            self._show(reading, table, {**self._launch.for_any_table, **reading.settings})
        except Exception as error:
            self._refuse(reading, table, error)

    def _open_upload(self, origin: Origin) -> None:
        start = origin.content[:_SNIFFED_BYTES] if isinstance(origin.content, bytes) else b""
        if SETTINGS.start.match(start.decode("utf-8-sig", "replace")):
            self._load_settings(origin)
            return
        self._sheets, self._form_open = (), False
        self._open(FileRequest(origin))

    def _load_settings(self, file: Origin) -> None:
        live = live_of(self.explorer.model)
        try:
            changes = live.settings_in(file.content or b"", file.name)
        except SettingError as error:
            self._fail(error)
            return
        live.apply(Remedy(f"Load {file.name}", changes))
        self._failure = None
        self._draw()

    def _correct(self, reading: FileRequest, label: str, options: Mapping[str, Any]) -> None:
        self._open(replace(reading, options={**reading.options, **options}, earlier=self._shown, label=label))

    def _open_sheet(self, sheet: str) -> None:
        self._open(FileRequest(self._tried.origin, {"sheet": sheet}))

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
            mended = replace(reading, settings={**reading.settings, **remedy.changes})
            buttons.append(Button(remedy.label, partial(self._open, mended)))
        # No field of the form can make a table of a picture.
        if buttons or table is not None or self._sheets or self._form_open or names_an_option(error):
            self._tried, self._tried_table = reading, table
            self._form_open |= not buttons
        else:
            self._tried, self._tried_table, self._sheets = self._shown, self._table, self._table.sheets
        self._fill_form()
        still = f" The analysis below is still that of {self._shown.origin.name}."
        self._alert(Message(cause, still), *buttons)

    def _fail(self, error: Exception) -> None:
        self._alert(error_text(error))

    def _alert(self, text: str, *buttons: Button) -> None:
        self._failure = Group([Text(spelt(text, as_field), role="alert"), *buttons], style="phik-app-failure")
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
        origin = self._shown.origin
        is_upload = origin is not self._launch.origin and origin.content is not None
        self.file_bar.show(origin.name, is_upload=is_upload)
        show(self._form_box, self._form_open)
        has_options = self._table.options is not None or self._tried is not self._shown
        how = Button("How it was read", self._toggle_form, self._form_open, tip="See and correct the guesses")
        downloads = [
            Button(entry.label, partial(self._download, kind), tip=entry.tip, disabled=bool(activity))
            for kind, entry in DOWNLOADS.items()
        ]
        files = [Option("CSV…", ""), *(Option(label, kind) for kind, label in CSV_FILES.items())]
        menu = Picker(
            "Download as CSV", "", lambda kind: kind and self._download(kind), files, shows_label=False
        )
        self.actions.show(
            how if has_options else None,
            Text(activity, role="status", style="phik-app-activity"),
            Group([Text("Download"), *downloads, menu], style="phik-downloads"),
        )
        self.messages.show(self._failure, self._sheet_line(), *self._reading_lines())

    def _sheet_line(self) -> Group | None:
        if len(self._sheets) < 2:
            return None
        sheet = self._tried_table and _sheet_of(self._tried_table)
        picker = Picker("Sheet", sheet, self._open_sheet, [Option(name, name) for name in self._sheets])
        return Group([picker, Text(f"This workbook has {len(self._sheets)} sheets.")], key="sheets")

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
        if reading is self._shown and reading.earlier is not None:
            lines.append(Group([Button(f"Undo “{reading.label}”", partial(self._open, reading.earlier))]))
        return lines
