"""Read JSON Lines, or one JSON array of records."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import pandas as pd

from phik_widgets.errors import counted

from . import limits
from .columns import RawTable
from .errors import ReadError
from .guesses import GuessLog, listed, shown
from .names import distinct_names

_FILLER = r"(?:[\s,\x1e]++|(?://|#|```)[^\n]*+)*+"
_BETWEEN_RECORDS = re.compile(_FILLER)
_START = re.compile(_FILLER + r"""(?:\{\s*(?:["'}]|\Z)|\[\s*(?:[]{[]|(?:"[^"\n]*"|[\d.]+)\s*,|\Z))""")
_REMEDY = 'Save one object a line, such as {"age": 31, "city": "Oslo"}.'


def is_json(text: str) -> bool:
    return _START.match(text) is not None


def read_json(text: str, log: GuessLog) -> RawTable:
    records = _records(list(_documents(text, log)), log)
    nested = {dict, list}
    if nested & set(map(type, chain.from_iterable(map(dict.values, records)))):
        records = [dict(_flattened(record, "")) for record in records]
        log.note('Nested objects became columns named "outer.inner", and lists became text.')
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    if not keys:
        raise ReadError(f"The JSON holds no values. {_REMEDY}")
    if len(records) * len(keys) > len(text):
        limits.check_cells("The JSON", len(records), len(keys))

    names = distinct_names(keys, list(range(len(keys))), log)
    columns = {
        name: _column([record.get(key) for record in records]) for name, key in zip(names, keys, strict=True)
    }
    return RawTable(pd.DataFrame(columns).set_axis(range(1, len(records) + 1), axis="index"))


def _documents(text: str, log: GuessLog) -> Iterator[Any]:
    decoder = json.JSONDecoder(strict=False)
    comments: list[str] = []
    position = 0
    while True:
        filler = _BETWEEN_RECORDS.match(text, position)
        assert filler is not None
        if filler.end() > position + 1:
            comments += [line for line in filler[0].split("\n") if line.strip(" \t,\x1e")]
        if filler.end() == len(text):
            break
        try:
            document, position = decoder.raw_decode(text, filler.end())
        except json.JSONDecodeError as error:
            near = text[max(filler.end(), error.pos - 30) : error.pos + 20]
            raise ReadError(
                f"Line {error.lineno:,} is not valid JSON near {shown(near)} ({error.msg}). "
                "Correct it, or remove it if the file was cut off."
            ) from error
        yield document
    if comments:
        log.note(f"Left out {counted(len(comments), 'comment line')}: {listed(comments, most=3)}.")


def _records(documents: list[Any], log: GuessLog) -> list[dict[str, Any]]:
    if len(documents) == 1 and isinstance(documents[0], list):
        documents = documents[0]
    elif len(documents) == 1 and isinstance(whole := documents[0], dict):
        tables = [
            key
            for key, value in whole.items()
            if isinstance(value, list) and value and isinstance(value[0], dict)
        ]
        if len(tables) == 1:
            log.note(f"Read the records under {shown(tables[0])}, and nothing else of the JSON object.")
            documents = whole[tables[0]]
        elif any(isinstance(value, dict | list) for value in whole.values()):
            raise ReadError(f"The JSON is one nested object, not a series of records. {_REMEDY}")
    for number, document in enumerate(documents, start=1):
        if not isinstance(document, dict):
            raise ReadError(
                f"Record {number:,} is {shown(json.dumps(document))}, not a JSON object. {_REMEDY}"
            )
    return documents


def _flattened(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value


def _column(values: list[Any]) -> pd.Series[Any]:
    # Whole numbers with gaps stay objects for now, so that long ones are not rounded to floats.
    types = set(map(type, values))
    is_plain = types in ({int}, {bool}) or (float in types and types <= {int, float, type(None)})
    return pd.Series(values, dtype=None if is_plain else object)
