"""How a generated script gets the table that was analysed, and never another one."""

from __future__ import annotations

import io
import itertools
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from phik_widgets.errors import counted, plain_name, some_of
from phik_widgets.literals import cell_literal, setting_literal
from phik_widgets.model.live import LiveAnalysis

#: What every script needs for itself.
RESERVED_NAMES = ("pd", "pw", "dict", "settings")


class TableInCode(NamedTuple):
    name: str
    #: The line that makes the table or says what it must be, if one is needed.
    first_line: str = ""


def _notebook_variables() -> dict[str, Any]:
    """A copy of the variables of the running IPython, and none outside it."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return {} if shell is None else shell.user_ns.copy()


def _reading(file: str, options: Mapping[str, Any]) -> str:
    written = [
        f"{option}={setting_literal(list(value) if isinstance(value, tuple) else value)}"
        for option, value in options.items()
    ]
    return f"pw.read_table({', '.join([file, *written])})"


def _from_file(live: LiveAnalysis, file: str) -> str:
    """The expression for a file's table. The path stays as it was given, unless the folder has changed."""
    if isinstance(live.data, str | os.PathLike) and Path(live.data).expanduser().absolute() == Path(file):
        file = os.fspath(live.data)
    # A scanned file may not fit in memory, and every function takes its path.
    is_scanned = not live.state.selection.source.in_memory
    return cell_literal(file) if is_scanned else _reading(cell_literal(file), live.reader_options)


def _what_is_needed(live: LiveAnalysis, name: str) -> str:
    source = live.state.selection.source
    columns = some_of(len(source.columns), lambda place: repr(plain_name(source.columns[place])))
    # Counting the rows of a lazy frame would scan it.
    shape = getattr(live.data, "shape", None) if source.in_memory else None
    rows = "" if shape is None else f"{counted(shape[0], 'row')} of "
    how = f" Read it with {_reading('file', live.reader_options)}." if live.reader_options else ""
    return f"# First set {name} to the table that was analysed: {rows}{columns}.{how}"


def named_table(live: LiveAnalysis, name: str) -> TableInCode:
    """The table under a name that the caller chose. It is read only if the numbers depend on how."""
    if live.file is None or not live.reader_options:
        return TableInCode(name)
    return TableInCode(name, f"{name} = {_from_file(live, live.file)}")


def found_table(live: LiveAnalysis) -> TableInCode:
    """The table from its file, or under its name in the notebook, or else a comment on what is needed.

    A name that the notebook has for something else is neither read nor overwritten.
    """
    variables = _notebook_variables()
    candidates = itertools.chain(["df"], (f"df_{number}" for number in itertools.count(2)))
    free = next(name for name in candidates if name not in variables)
    if live.file is not None:
        return TableInCode(free, f"{free} = {_from_file(live, live.file)}")
    if live.is_sample:
        return TableInCode(free, f"{free} = pw.datasets.car_insurance()")
    # An open file has been read to its end, and IPython's own `_` and `_3` do not last.
    if live.data is not None and not isinstance(live.data, io.IOBase):
        for name, value in variables.items():
            if value is live.data and not name.startswith("_") and name not in RESERVED_NAMES:
                return TableInCode(name)
    return TableInCode(free, _what_is_needed(live, free))
