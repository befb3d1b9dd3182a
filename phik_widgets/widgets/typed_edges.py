"""Reading what is typed for one edge or for a list of them."""

from __future__ import annotations

import math
import re
from contextlib import suppress

from phik_widgets.data.coding import Bins
from phik_widgets.data.scale import Number
from phik_widgets.widgets.edge_edits import parsed

_THOUSANDS = re.compile(r"(?<![\d.])[1-9]\d{0,2}([,\s])\d{3}(\1\d{3})*(?!\d)")
_TIGHT_COMMA = re.compile(r"(?<=\d),(?=\d)")
_GAP = re.compile(r"[;\s]+")
_LEADING_ZERO = re.compile(r"(?<![\d.e+-])0\d", re.IGNORECASE)


def _values(bins: Bins, text: str) -> list[Number]:
    gap = _GAP if bins.scale.kind == "number" else re.compile(r"[,;\n\t]")
    pieces = [piece.strip(" ,'\"") for piece in gap.split(text)]
    return [parsed(bins.scale, piece) for piece in pieces if piece] or [parsed(bins.scale, text)]


def _spellings(text: str, has_whole_values: bool) -> list[tuple[str, bool]]:
    """The text for each meaning that a comma or a space can have, and whether people often mean that."""
    grouped = _THOUSANDS.sub(lambda found: re.sub(r"\D", "", found[0]), text)
    found = [(grouped, True)]
    if not _LEADING_ZERO.search(text):
        is_mixed = _TIGHT_COMMA.search(text) and _GAP.search(text)
        found.append((text.replace(",", " "), not is_mixed))
    if _TIGHT_COMMA.search(grouped):
        usual_decimals = r",5\b" if has_whole_values else r",\d?[1-9]\b"
        found.append((_TIGHT_COMMA.sub(".", text), bool(re.search(usual_decimals, text))))
    return found


def readings(bins: Bins, text: str) -> list[list[Number]]:
    """What the text may mean, going by the column's range. If that is several things, the user must choose.

    "300,600" is one number or two, and "1,5" may be a decimal. A ValueError says how to write a value.
    """
    text = text.strip().strip("[]()")
    if bins.scale.kind != "number":
        return [_values(bins, text)]
    is_usual: dict[tuple[Number, ...], bool] = {}
    for spelling, usual in _spellings(text, bool(bins.scale.step)):
        with suppress(ValueError):
            is_usual.setdefault(tuple(_values(bins, spelling)), usual)
    inside = [
        values for values in is_usual if all(bins.low <= v <= bins.high or math.isinf(v) for v in values)
    ]
    likely = inside or list(is_usual)
    likely = [values for values in likely if is_usual[values]] or likely
    return [list(values) for values in likely] or [_values(bins, text)]
