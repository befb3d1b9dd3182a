"""The app's title and its buttons for files, and the putting together of a file that arrives in pieces."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from phik_widgets.app.launch import FORMATS, Origin
from phik_widgets.data.reader import MAX_FILE_BYTES, ReadError
from phik_widgets.widgets.frontend import Module, browser_source

#: Well below the 10 MB at which Tornado closes a websocket.
_CHUNK_BYTES = 2_000_000


class FileBar(Module):
    _esm = browser_source("file_bar.js")

    def __init__(
        self,
        arrived: Mapping[str, Callable[[Origin], None]],
        failed: Callable[[Exception], None],
    ) -> None:
        """`arrived` has what to do with a file from each button: "table" and "settings"."""
        super().__init__(self.receive)
        self._arrived, self._failed = arrived, failed
        self._received = bytearray()

    def show(self, name: str, *, is_upload: bool) -> None:
        self.state = {
            "name": name,
            "isUpload": is_upload,
            "formats": FORMATS,
            "maxBytes": MAX_FILE_BYTES,
            "chunkBytes": _CHUNK_BYTES,
        }

    def receive(self, chunk: dict[str, Any]) -> None:
        """Take in one piece of an upload.

        Every piece is answered, since the browser waits for that before it sends the next.
        """
        succeeded = False
        try:
            self._add(chunk)
            succeeded = True
        except Exception as error:
            self._received = bytearray()
            self._failed(error)
        finally:
            self.send({"succeeded": succeeded})

    def _add(self, chunk: dict[str, Any]) -> None:
        if chunk["offset"] == 0:
            self._received = bytearray()
        if max(chunk["size"], len(self._received)) > MAX_FILE_BYTES:
            raise ReadError(
                f"{chunk['name']} is larger than the limit of {MAX_FILE_BYTES / 1e6:,g} MB. "
                "Compress it, or save it as Parquet and name it on the command line."
            )
        self._received += b"".join(chunk["buffers"])
        if len(self._received) >= chunk["size"]:
            content, self._received = bytes(self._received), bytearray()
            self._arrived[chunk["kind"]](Origin(chunk["name"], content))
