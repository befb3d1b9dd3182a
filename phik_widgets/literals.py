"""Values as Python source. Users' text enters it only through `repr`."""

from __future__ import annotations

import datetime as dt
import math
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets.variables import Variable

_COARSER_UNIT = {"ns": "us", "us": "ms", "ms": "s"}


def literal(value: Any) -> str | None:
    """Source text for a value of a built-in type, and None for any other."""
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    if isinstance(value, Variable):
        value = str(value)
    if type(value) is tuple:
        parts = [literal(part) for part in value]
        if None in parts:
            return None
        return f"({parts[0]},)" if len(parts) == 1 else f"({', '.join(map(str, parts))})"
    if value is ...:
        return "..."
    if type(value) is float and not math.isfinite(value):
        return None
    return repr(value) if value is None or type(value) in (str, int, float, bool, bytes) else None


def cell_literal(value: Any) -> str:
    """Source text for an edge, a level, a range or a missing value. It may call on `pd`."""
    if isinstance(value, pd.Interval):
        return f"pd.Interval({cell_literal(value.left)}, {cell_literal(value.right)}, {value.closed!r})"
    if isinstance(value, dt.date):
        return f"pd.Timestamp({value.isoformat().removesuffix('T00:00:00')!r})"
    if isinstance(value, dt.timedelta):
        duration = pd.Timedelta(value)
        count, unit = int(duration.asm8.astype(np.int64)), str(duration.unit)
        while unit in _COARSER_UNIT and count % 1000 == 0:
            count, unit = count // 1000, _COARSER_UNIT[unit]
        return f"pd.Timedelta({count}, {unit!r})"
    if isinstance(value, float) and math.isinf(value):
        return f"float('{value}')"
    # A level of any other type is known by its text too.
    return literal(value) or repr(str(value))


def setting_literal(value: Any) -> str:
    """Source text for the value of a setting that may be a dict by column."""
    if isinstance(value, dict):
        return (
            "{"
            + ", ".join(f"{cell_literal(key)}: {setting_literal(own)}" for key, own in value.items())
            + "}"
        )
    return f"[{', '.join(map(cell_literal, value))}]" if isinstance(value, list) else cell_literal(value)
