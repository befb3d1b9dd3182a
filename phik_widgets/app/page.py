"""The app's page: a bar for uploads and downloads above an explorer."""

from __future__ import annotations

import json
from pathlib import PurePath
from typing import Any, Self

import ipywidgets as w

from phik_widgets.analysis.run import OpenTable
from phik_widgets.analysis.settings import Settings
from phik_widgets.app.reading_form import ReadingForm
from phik_widgets.app.tables import Origin, Table, open_table
from phik_widgets.data.reader import MAX_FILE_BYTES, AmbiguousFileError, ReadError, ReadOptions
from phik_widgets.display.text import escaped
from phik_widgets.errors import DataError, SettingError
from phik_widgets.sharing.csv_files import results_csv
from phik_widgets.sharing.report import DEFAULT_TABLES, evaluated, page
from phik_widgets.widgets.boxes import box, close_parts, show, styled
from phik_widgets.widgets.explorer import Explorer
from phik_widgets.widgets.frontend import FileBar, Frame
from phik_widgets.widgets.status import error_text

#: Well below the 10 MB at which Tornado closes a websocket.
_CHUNK_BYTES = 2_000_000
_COLUMN_SETTINGS = ("columns", "interval_cols", "weights")


def _fitting_settings(data: Any, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings, without those that name columns if they do not fit. Raises for an unusable table."""
    opened = OpenTable(data)
    try:
        opened.check(Settings().updated(settings))
    except (DataError, SettingError):
        general = {name: value for name, value in settings.items() if name not in _COLUMN_SETTINGS}
        settings = {name: value for name, value in general.items() if not isinstance(value, dict | list)}
        opened.check(Settings().updated(settings))
    return settings


class Page(w.VBox):  # type: ignore[misc]
    def __init__(self, origin: Origin, options: ReadOptions, settings: dict[str, Any]) -> None:
        super().__init__()
        self._bar = FileBar(self._handle)
        self._form = ReadingForm(self._read_again)
        self._message = w.HTML()
        self._failure = box([self._message], "phik-error")
        self._holder = w.VBox()
        self._received = bytearray()
        self._form_open = False
        #: The file that the form is about. After a failed upload it is not the one on show.
        self._latest = origin
        self.children = [
            Frame(),
            self._bar,
            self._failure,
            self._form.widget,
            self._holder,
        ]
        styled(self, "phik", "phik-app")
        self._show_table(origin, options, open_table(origin, options), settings)

    @classmethod
    def launched(cls, launch: str) -> Self:
        given = json.loads(launch)
        return cls(Origin.of(given["file"]), ReadOptions(**given["reading"]), given["settings"])

    def close(self) -> None:
        if getattr(self, "comm", None) is not None:
            super().close()
            close_parts(self)

    def _show_table(
        self, origin: Origin, options: ReadOptions, table: Table, settings: dict[str, Any]
    ) -> None:
        earlier = self._holder.children
        self._origin, self._table = origin, table
        self.explorer = Explorer(table.data, **settings)
        self._holder.children = [self.explorer]
        for explorer in earlier:
            explorer.close()
        self._form.fill(options, table)
        self._form_open = bool(table.risky_guesses)
        self._report("")

    def _report(self, failure: str) -> None:
        self._message.value = failure and f'<span role="alert">{escaped(failure)}</span>'
        show(self._failure, bool(failure))
        show(self._form.widget, self._form_open)
        self._bar.state = {
            "name": self._origin.name,
            "hasOptions": self._table.options is not None or self._latest is not self._origin,
            "optionsOpen": self._form_open,
            "maxBytes": MAX_FILE_BYTES,
            "chunkBytes": _CHUNK_BYTES,
        }

    def _open(self, origin: Origin, options: ReadOptions) -> None:
        """Nothing on the page changes until the new table is known to be usable."""
        self._latest, table = origin, None
        try:
            table = open_table(origin, options)
            settings = _fitting_settings(
                table.data, self.explorer.model._state.request.settings.non_default()
            )
        except (DataError, SettingError, OSError) as error:
            self._form.fill(options, table)
            self._form_open = True
            cause = (
                error_text(error)
                if isinstance(error, ReadError)
                else f"Cannot analyse {origin.name}. {error_text(error)}"
            )
            if isinstance(error, AmbiguousFileError):
                cause += f" Here that is “{self._form.label_of(error.option)}”, then “Read again”."
            self._report(f"{cause} The analysis below is still that of {self._origin.name}.")
        else:
            self._show_table(origin, options, table, settings)

    def _read_again(self) -> None:
        try:
            options = self._form.options()
        except SettingError as error:
            self._report(str(error))
        else:
            self._open(self._latest, options)

    def _receive(self, message: dict[str, Any]) -> None:
        if message["offset"] == 0:
            self._received = bytearray()
        if message["size"] > MAX_FILE_BYTES or len(self._received) > MAX_FILE_BYTES:
            self._received = bytearray()
            raise ReadError(
                f"{message['name']} is larger than the limit of {MAX_FILE_BYTES / 1e6:,g} MB. "
                "Compress it, or save it as Parquet and name it on the command line."
            )
        self._received += b"".join(message["buffers"])
        if len(self._received) >= message["size"]:
            content, self._received = bytes(self._received), bytearray()
            self._form.forget_sheets()
            self._open(Origin(message["name"], content), ReadOptions())

    def _download(self, kind: str) -> None:
        with evaluated(self.explorer.model, {}) as (run, request):
            if kind == "report":
                made = page(
                    run,
                    request,
                    f"φK report: {self._origin.name}",
                    DEFAULT_TABLES,
                    self._table.guesses,
                )
                suffix, content = "html", made.encode("utf-8", "backslashreplace")
            else:
                suffix, content = "csv", results_csv(run, kind)
        stem = "car-insurance" if self._origin.content is None else PurePath(self._origin.name).stem
        self._bar.send({"type": "file", "name": f"{stem}-{kind}.{suffix}"}, [content])

    def _handle(self, message: dict[str, Any]) -> None:
        """Every message is answered, since the browser waits for that before it sends the next."""
        succeeded = True
        try:
            if message["type"] == "chunk":
                self._receive(message)
            elif message["type"] == "download":
                self._download(message["kind"])
            else:
                self._form_open = not self._form_open
                self._report("")
        except Exception as error:
            succeeded = False
            self._report(error_text(error))
        self._bar.send({"type": "answer", "succeeded": succeeded})
