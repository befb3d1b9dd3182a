"""The errors of the reader."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from phik_widgets.diagnostic import Keyword, Message, text_of
from phik_widgets.errors import DataError


class ReadError(DataError):
    """The file cannot be read as a table. The message names the cause and the remedy.

    Examples
    --------
    >>> import io, phik_widgets as pw
    >>> try:
    ...     pw.read_table(io.BytesIO(b""))
    ... except pw.ReadError as error:
    ...     print("empty" in str(error))
    True
    """

    def __init__(self, *parts: str | Keyword) -> None:
        super().__init__(Message(*parts))


class TooLargeError(ReadError):
    """The file is past a size limit."""


class AmbiguousFileError(ReadError):
    """The file can be read in two ways that give different values.

    Attributes
    ----------
    option : str
        The option of `read_table` that settles it.

    Examples
    --------
    >>> import io, phik_widgets as pw
    >>> try:
    ...     pw.read_table(io.StringIO("day,n\\n01/02/2024,1\\n03/04/2024,2"))
    ... except pw.AmbiguousFileError as error:
    ...     print(error.option)
    dayfirst
    """

    def __init__(self, message: str, option: str) -> None:
        super().__init__(message)
        self.option = option

    def __reduce__(self) -> tuple[type[AmbiguousFileError], tuple[str, str]]:
        return type(self), (text_of(self), self.option)


@contextmanager
def reported_as_damaged(what: str) -> Iterator[None]:
    """Turn whatever a parser raises on bad bytes into a ReadError; none of them documents a full list."""
    try:
        yield
    except (ReadError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError as error:
        raise ReadError(f"The {what} does not fit in memory. Save fewer rows or columns.") from error
    except BaseException as error:
        # A panic in a Rust extension derives from BaseException, and its class cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise ReadError(f"The {what} is damaged or cut off ({cause}). Save or copy it again.") from error
