"""Read the files of SPSS, Stata and SAS, with their value labels and declared missing values."""

from __future__ import annotations

import importlib
import re
import tempfile
from collections import Counter
from datetime import time
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from phik_widgets.data.read_options import ReadOptions
from phik_widgets.diagnostic import Keyword

from . import limits
from .cells import as_text
from .columns import mask_missing_numbers
from .date_syntax import as_duration
from .errors import ReadError
from .excel import narrowed
from .guesses import GuessLog


class Package(NamedTuple):
    name: str
    reader: str
    """The function of pyreadstat."""


_PACKAGES = {
    rb"\$FL[23]@\(#\)": Package("SPSS", "read_sav"),
    rb".{40}(ASCII|EBCDIC) SPSS PORT FILE": Package("SPSS", "read_por"),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": Package("Stata", "read_dta"),
    rb"\x00{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf": Package("SAS", "read_sas7bdat"),
    rb"HEADER RECORD\*{7}LIB(RARY|V8  ) HEADER": Package("SAS", "read_xport"),
}
#: A scale from 0 to 10 may have labels at its ends only. More values without a label are a measurement.
_MOST_UNLABELLED = 11
_NO_ANSWER = re.compile(r"-?[789]+")


def package_of(content: bytes) -> Package | None:
    return next((package for magic, package in _PACKAGES.items() if re.match(magic, content)), None)


def read_statistical(content: bytes, package: Package, options: ReadOptions, log: GuessLog) -> pd.DataFrame:
    try:
        read = getattr(importlib.import_module("pyreadstat"), package.reader)
    except ImportError as error:
        raise ReadError(
            f'Reading {package.name} files needs pyreadstat: pip install "phik-widgets[survey]".'
        ) from error
    # A portable file does not say how many rows it has, only where it ends.
    if package.reader == "read_por" and not content.rstrip().endswith(b"Z"):
        raise ReadError("The SPSS portable file is cut off. Save or copy it again.")
    keywords = {"encoding": options.encoding} if options.encoding and package.reader != "read_por" else {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes(content)
        declares_missing = {"user_missing": True} if package.reader == "read_sav" else {}
        _, declared = read(str(path), metadataonly=True, **keywords, **declares_missing)
        size = limits.BYTES_PER_VALUE * (declared.number_rows or 0) * declared.number_columns
        limits.check_size("The unpacked file", size, limits.MAX_UNPACKED_BYTES)
        frame, described = read(str(path), dates_as_pandas_datetime=True, **keywords)

    columns = {}
    for name, stored in frame.items():
        column = mask_missing_numbers(_plain(stored), options)
        labels = described.variable_value_labels.get(name)
        if labels and name not in (options.number_cols or ()):
            column = _labelled(name, column, labels, log)
        if name in declared.missing_ranges:
            log.note_column(name, "the values that the file declares as missing were read as missing.")
        columns[name] = column
    return pd.DataFrame(columns)


def _plain(column: pd.Series[Any]) -> pd.Series[Any]:
    """These formats have no missing text, only empty text, and most store 3 as 3.0."""
    if column.dtype.kind in "Mm":
        return column
    if column.dtype == object and any(isinstance(value, time) for value in column.dropna().head(1)):
        return pd.Series([as_duration(value) for value in column], dtype="timedelta64[us]")
    return narrowed(column)


def _codes_apart(codes: list[Any]) -> list[Any]:
    """Such as 8 and 9 after 1 to 5. The labels hide them from the analysis, which would point them out."""
    suspects = [code for code in codes if not isinstance(code, str) and _NO_ANSWER.fullmatch(as_text(code))]
    rest = [code for code in codes if code not in suspects]
    if not suspects or len(rest) < 2:
        return []
    # A scale may well run on into 7, 8 and 9.
    runs_on = rest[-1] + 1 in suspects
    return [code for code in suspects if code < rest[0] - 2 or code > rest[-1] + (4 if runs_on else 2)]


def _labelled(name: str, column: pd.Series[Any], labels: dict[Any, str], log: GuessLog) -> pd.Series[Any]:
    """The labels as categories in the order of their codes."""
    codes = sorted(column.dropna().unique().tolist())
    labelled = [code for code in codes if labels.get(code)]
    if not labelled:
        return column
    if column.dtype.kind in "if" and len(codes) - len(labelled) > _MOST_UNLABELLED:
        log.note_column(
            name,
            "kept as numbers, though a few have a label. Name those that mean no answer in ",
            Keyword("missing_values"),
            examples=[f"{as_text(code)} = {labels[code]}" for code in labelled],
            risky=True,
        )
        return column
    texts = {code: labels.get(code) or as_text(code) for code in codes}
    uses = Counter(texts.values())
    texts = {code: text if uses[text] == 1 else f"{text} ({as_text(code)})" for code, text in texts.items()}
    if apart := _codes_apart(codes):
        log.note_column(
            name,
            "some codes lie apart from the scale, and are levels. Name the labels that mean no answer in ",
            Keyword("missing_values"),
            examples=[texts[code] for code in apart],
            risky=True,
        )
    log.note_column(
        name,
        "read as value labels, in the order of their codes (",
        Keyword("number_cols"),
        " keeps the codes).",
    )
    return column.map(texts).astype(pd.CategoricalDtype(list(texts.values()), ordered=True))
