"""Anything with `__arrow_c_stream__`. A stream may be good for one reading only, so that one is stored."""

from __future__ import annotations

import io
import tempfile
import threading
import weakref
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import IO, Any

import pandas as pd
import pyarrow as pa

from phik_widgets.data.cancelling import between_batches, inside_engine
from phik_widgets.data.coding import Coding
from phik_widgets.data.column_types import Column
from phik_widgets.data.lazy.folding import selected
from phik_widgets.data.lazy.streaming import Batches, StreamedSource, batch_rows
from phik_widgets.data.memory.arrow_table import ArrowTable, arrow_to_pandas, describe_arrow
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.memory.subset import rows_in
from phik_widgets.data.source import Feature
from phik_widgets.data.subset import Subset
from phik_widgets.errors import DataError

#: A longer stream goes to a temporary file without a name.
_SPOOLED_BYTES = 64 * 2**20


class _Store:
    def __init__(self, reader: Any) -> None:
        self.schema, self._reader = reader.schema, reader
        self._lock = threading.Lock()
        self._file = tempfile.SpooledTemporaryFile(_SPOOLED_BYTES)  # noqa: SIM115 (closed by the finalizer)
        weakref.finalize(self, self._file.close)
        self._writer = pa.ipc.new_stream(pa.PythonFile(self._file, "w"), self.schema)
        self._n_rows = 0
        self._failure: BaseException | None = None

    def _drain(self) -> None:
        """Read the stream to its end.

        A cancelled reading goes on where it stopped. A failed one must not pass for the end.
        """
        while self._reader is not None:
            between_batches()
            if self._failure is not None:
                raise self._failure
            try:
                self._writer.write_batch(batch := self._reader.read_next_batch())
                self._n_rows += len(batch)
            except StopIteration:
                self._reader = None
                self._writer.close()
            except BaseException as error:
                self._failure = error
                raise

    def batches(self) -> Any:
        with inside_engine(), self._lock:
            self._drain()
        if not self._n_rows:
            raise DataError(
                "The stream has no rows. If it has been read before, open it again, or keep its rows "
                "with pyarrow.table(stream) and pass that."
            )
        return pa.ipc.open_stream(pa.PythonFile(_Cursor(self._file, self._lock), "r"))


class _Cursor(io.RawIOBase):
    """Reads a file from its start, whatever other threads read meanwhile."""

    def __init__(self, file: IO[bytes], lock: threading.Lock) -> None:
        self._file, self._lock, self._position = file, lock, 0

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        with self._lock:
            self._file.seek(self._position)
            data = self._file.read(size)
        self._position += len(data)
        return data


class ArrowStreamSource(StreamedSource):
    def __init__(self, reader: Any) -> None:
        super().__init__(reader.schema.names)
        self._store = _Store(reader)
        self._filters: tuple[Subset, ...] = ()

    @cached_property
    def _schema(self) -> Mapping[Hashable, Column]:
        return describe_arrow(self._store.schema)

    def _narrow_to(self, subset: Subset) -> None:
        self._filters += (subset,)

    def _stored_rows(self, columns: Sequence[Hashable]) -> Iterator[Any]:
        """These columns of the rows that pass the filters, as a table for each batch."""
        needed = list(dict.fromkeys([*columns, *(name for each in self._filters for name in each.columns)]))
        for batch in self._store.batches():
            rows = pa.Table.from_batches([batch.select(needed)])
            for subset in self._filters:
                table = self._table(needed, [rows])
                rows = table.filter(rows_in(table, subset)).native({})
            yield rows.select(columns)

    def _batches(self, columns: Sequence[Hashable], codings: Sequence[Coding] = ()) -> Batches:
        """The rows in batches of about even length, however the stream was cut."""
        waiting: list[Any] = []
        size, n_waiting = batch_rows(len(columns)), 0
        for whole in self._stored_rows(list(columns or self.columns[:1])):
            for start in range(0, len(whole), size):
                waiting.append(whole.slice(start, size))
                if (n_waiting := n_waiting + len(waiting[-1])) >= size // 2:
                    yield (table := pa.concat_tables(waiting)), table.nbytes
                    waiting, n_waiting = [], 0
        if waiting:
            yield (table := pa.concat_tables(waiting)), table.nbytes

    def _table(self, columns: Sequence[Hashable], batches: Sequence[Any]) -> ArrowTable:
        return ArrowTable(pa.concat_tables(batches), {name: self._schema[name] for name in columns})

    def _chosen(self, codes: Sequence[tuple[Coding, int]], features: Sequence[Feature]) -> Iterator[Any]:
        for rows in self._stored_rows(list(self.columns)):
            table = ArrowTable(rows, self._schema)
            yield MemorySource(table.filter(selected(table, self.weights, codes))).features(features)

    def _select(self, codes: Sequence[tuple[Coding, int]], features: Sequence[Feature]) -> Any:
        return pa.concat_tables(self._chosen(codes, features))

    def _no_rows(self) -> Any:
        return self._store.schema.empty_table()

    def _fetch(self, frame: Any, limit: int) -> pd.DataFrame:
        return arrow_to_pandas(frame.slice(0, limit))

    def first_rows(self, codes: Sequence[tuple[Coding, int]], limit: int) -> pd.DataFrame:
        found = self._no_rows()
        for rows in self._chosen(codes, []) if codes else ():
            if len(found := pa.concat_tables([found, rows])) >= limit:
                break
        return self._fetch(found, limit)
