"""Read the files of SPSS, Stata and SAS, with their labels and declared missing values."""

from __future__ import annotations

import importlib
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from phik_widgets.data.read_options import ReadOptions
from phik_widgets.diagnostic import Keyword
from phik_widgets.variables import Variable, describe

from . import limits
from .cells import as_text
from .columns import mask_missing_numbers
from .encoding import decode_texts
from .errors import ReadError
from .excel import narrowed
from .guesses import GuessLog, shown


class Package(NamedTuple):
    name: str
    reader: str
    """The function of pyreadstat."""


class _Clock(NamedTuple):
    """How a display format counts time. A duration has no origin."""

    origin: str | None
    seconds: float = 1
    #: Stata also counts weeks, months, quarters and halves, of which a year has this many.
    in_a_year: int = 0


class _StoredVariable(NamedTuple):
    name: str
    values: pd.Series[Any]
    label: str
    value_labels: dict[Any, str]
    display_format: str
    is_nominal: bool
    declares_missing: bool
    is_float32: bool


_PACKAGES = {
    rb"\$FL[23]@\(#\)": Package("SPSS", "read_sav"),
    rb".{40}(ASCII|EBCDIC) SPSS PORT FILE": Package("SPSS", "read_por"),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": Package("Stata", "read_dta"),
    rb"\x00{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf": Package("SAS", "read_sas7bdat"),
    rb"HEADER RECORD\*{7}LIB(RARY|V8  ) HEADER": Package("SAS", "read_xport"),
}
# pyreadstat's own conversion wraps durations at 24 hours, and gives up on a file with one impossible date.
_CLOCKS = {
    "SPSS": {r"[DM]?TIME": _Clock(None), r"[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR": _Clock("1582-10-14")},
    "Stata": {
        r"%-?t[cC][Hh][Hh]?:MM.*": _Clock(None, 0.001),
        r"%-?t[cC].*": _Clock("1960-01-01", 0.001),
        r"%-?t?d.*": _Clock("1960-01-01", 86_400),
        **{
            f"%-?t?{unit}.*": _Clock("1960-01-01", in_a_year=count)
            for unit, count in {"w": 52, "m": 12, "q": 4, "h": 2}.items()
        },
    },
    "SAS": {
        r"TIME(AMPM)?|HHMM|HOUR|MMSS|TOD|(IS|[BE])8601(T[MXZ]|LZ)|NLTIM(E|AP)": _Clock(None),
        r"DATETIME|DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|(DATE|MDY)AMPM|(IS|[BE])8601(D[NTXZ]|LX)"
        r"|NLDATM[A-Z]*|[A-Z]{3}DFDT": _Clock("1960-01-01"),
        r"DATE|(WEEK|WORD)DAT[EX]|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|YEAR|QTRR?"
        r"|MON(TH|NAME)|(WEEK|JUL)?DAY|DOWNAME|(YY)?WEEK[UVW]|JULIAN|PDJUL[GI]|NENGO|MINGUO|H(EB)?DATE"
        r"|(IS|[BE])8601DA|NLDATE[A-Z]*|[A-Z]{3}DF(D[DEN]|DWN|M[NY]|WDX|WKX)": _Clock("1960-01-01", 86_400),
    },
}
_FIRST_DAY, _LAST_DAY = np.datetime64("0001-01-01", "s"), np.datetime64("9999-12-31T23:59:59")
#: A scale from 0 to 10 may have labels at its ends only. More values without a label are a measurement.
_MOST_UNLABELLED = 11
_MOST_NOMINAL_CODES = 30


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
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes(content)
        read_file = partial(read, str(path), disable_datetime_conversion=True)
        variables = _decoded_variables(read_file, package, options.encoding, log)

    columns, described = {}, []
    for variable in variables:
        name, column = variable.name, narrowed(variable.values)
        # pyreadstat widens Stata's default type, in which 9.9 would then be 9.899999618530273.
        if variable.is_float32 and column.dtype.kind == "f":
            column = column.astype("float32")
        column = mask_missing_numbers(column, options)
        column = _with_times(name, column, variable.display_format, package, log)
        codes, is_nominal = _codes_by_label(column, variable.value_labels), False
        if name not in (options.number_cols or ()):
            column = _labelled(variable, column, codes, log)
            is_nominal = variable.is_nominal and _takes_no_order(name, column, log)
        if variable.declares_missing:
            log.note_column(name, "the values that the file declares as missing were read as missing.")
        columns[name] = column
        described.append(Variable(name, variable.label, codes, is_nominal))
    frame = pd.DataFrame(columns)
    describe(frame, described)
    return frame


def _decoded_variables(
    read: Callable[..., Any], package: Package, encoding: str | None, log: GuessLog
) -> list[_StoredVariable]:
    """Where pyreadstat cannot decode the texts, or knows the encoding by another name, they come as bytes."""
    if package.reader == "read_por":
        return list(_variables(read, package))
    try:
        return list(_variables(partial(read, encoding=encoding), package))
    except Exception as error:
        if not isinstance(error, UnicodeError) and not re.search("convert string|character set", str(error)):
            raise
    variables = list(_variables(partial(read, encoding="ISO-8859-1"), package))
    places = {
        text.encode("latin-1"): f"variable {shown(each.name)}"
        for each in variables
        for text in (
            each.name,
            each.label,
            *each.value_labels,
            *each.value_labels.values(),
            *each.values.unique(),
        )
        if isinstance(text, str) and not text.isascii()
    }
    texts = dict(
        zip((text.decode("latin-1") for text in places), decode_texts(places, encoding, log), strict=False)
    )

    def decoded(value: Any) -> Any:
        return texts.get(value, value)

    return [
        each._replace(
            name=decoded(each.name),
            values=each.values.map(decoded) if each.values.dtype.kind == "O" else each.values,
            label=decoded(each.label),
            value_labels={decoded(code): decoded(label) for code, label in each.value_labels.items()},
        )
        for each in variables
    ]


def _variables(read: Callable[..., Any], package: Package) -> Iterator[_StoredVariable]:
    _, declared = read(metadataonly=True, **({"user_missing": True} if package.reader == "read_sav" else {}))
    frame, described = _read_within_limit(read, declared)
    for name, values in frame.items():
        yield _StoredVariable(
            str(name),
            values,
            described.column_names_to_labels.get(name) or "",
            described.variable_value_labels.get(name, {}),
            described.original_variable_types.get(name) or "",
            described.variable_measure.get(name) == "nominal",
            name in declared.missing_ranges,
            described.readstat_variable_types.get(name) == "float",
        )


def _read_within_limit(read: Callable[..., Any], declared: Any) -> tuple[pd.DataFrame, Any]:
    """Read the file, unless it is too large.

    Wide text is mostly padding, so its size is measured, in as many rows at a time as are sure to fit.
    """
    limit, numbers = limits.MAX_UNPACKED_BYTES, limits.BYTES_PER_VALUE * declared.number_columns
    limits.check_size("The unpacked file", numbers * (declared.number_rows or 0), limit)
    widest_row = numbers + sum(declared.variable_storage_width.values())
    parts: list[pd.DataFrame] = []
    size = 0
    while True:
        done = sum(map(len, parts))
        is_last = (
            declared.number_rows is not None and (declared.number_rows - done) * widest_row <= limit - size
        )
        # Each part is held three times while it is read, so it is large only once the text has proved sparse.
        room = limit - size if 2 * size < done * widest_row else 0
        n_rows = max(room, limit // 8) // widest_row + 1
        part, described = read(row_offset=done, row_limit=0 if is_last else n_rows)
        texts = (column for _, column in part.items() if column.dtype.kind == "O")
        size += numbers * len(part) + sum(
            len(text) for column in texts for text in column if isinstance(text, str)
        )
        limits.check_size("The unpacked file", size, limit)
        parts.append(part)
        if is_last or len(part) < n_rows or done + len(part) == declared.number_rows:
            return pd.concat([each for each in parts if len(each)] or parts, ignore_index=True), described


def _with_times(
    name: str, column: pd.Series[Any], display_format: str, package: Package, log: GuessLog
) -> pd.Series[Any]:
    """The column as dates or durations, if its display format says that it holds them."""
    clocks = _CLOCKS[package.name].items()
    display_format = display_format if package.name == "Stata" else display_format.upper()
    clock = next(
        (clock for form, clock in clocks if re.fullmatch(rf"(?:{form})[\d.]*", display_format)), None
    )
    if clock is None or column.dtype.kind not in "if":
        return column
    origin = np.datetime64(clock.origin or "1960-01-01", "s")
    numbers = column.astype("float64")
    seconds = _starts_of_periods(numbers, clock.in_a_year) if clock.in_a_year else numbers * clock.seconds
    possible = seconds.between((_FIRST_DAY - origin).astype(float), (_LAST_DAY - origin).astype(float))
    if impossible := column[column.notna() & ~possible].tolist():
        remark = "numbers that stand for no date from the year 1 to 9999 were read as missing"
        log.note_column(name, remark, examples=list(map(as_text, impossible[:3])), risky=True)
    spans = (
        (seconds.where(possible).to_numpy() * 1e3).round().astype("timedelta64[ms]").astype("timedelta64[us]")
    )
    return pd.Series(origin + spans if clock.origin else spans)


def _starts_of_periods(numbers: pd.Series[float], in_a_year: int) -> pd.Series[float]:
    """The seconds from 1960 to the start of each period. A year's first week starts on 1 January."""
    years, part = np.divmod(numbers.fillna(0).clip(-1e6, 1e6).to_numpy() // 1, in_a_year)
    months, days = (0, 7 * part) if in_a_year == 52 else (part * 12 // in_a_year, 0)
    starts = np.datetime64("1960-01") + (12 * years + months).astype("m8[M]")
    seconds = (starts - np.datetime64("1960-01-01", "s")).astype(float) + 86_400 * days
    return pd.Series(seconds, numbers.index).where(numbers.notna())


def _codes_by_label(column: pd.Series[Any], labels: dict[Any, str]) -> dict[str, Any]:
    """The codes that occur, in order. One without a label is its own, unless the column is a measurement."""
    codes = sorted(column.dropna().unique().tolist()) if labels and column.dtype.kind not in "mM" else []
    labelled = [code for code in codes if labels.get(code)]
    if not labelled or (column.dtype.kind in "if" and len(codes) - len(labelled) > _MOST_UNLABELLED):
        codes = labelled
    texts = {code: labels.get(code) or as_text(code) for code in codes}
    uses = Counter(texts.values())
    return {text if uses[text] == 1 else f"{text} ({as_text(code)})": code for code, text in texts.items()}


def _labelled(
    variable: _StoredVariable, column: pd.Series[Any], codes: dict[str, Any], log: GuessLog
) -> pd.Series[Any]:
    if not codes:
        return column
    if len(codes) < column.nunique():
        examples = [f"{as_text(code)} = {label}" for label, code in codes.items()]
        log.note_column(
            variable.name, "kept as numbers, though a few have a label", examples=examples, risky=True
        )
        return column
    remark = (
        "read as value labels, in the order of their codes (",
        Keyword("number_cols"),
        " keeps the codes).",
    )
    log.note_column(variable.name, *remark)
    labels = {code: label for label, code in codes.items()}
    return column.map(labels).astype(pd.CategoricalDtype(list(codes), ordered=not variable.is_nominal))


def _takes_no_order(name: str, column: pd.Series[Any], log: GuessLog) -> bool:
    """Whether to give it no order, as for a variable declared nominal.

    Many files declare their measurements so too.
    """
    is_numeric, n_values = column.dtype.kind in "if", column.nunique()
    if is_numeric and (n_values > _MOST_NOMINAL_CODES or (column.dropna() % 1).any()):
        remark = "declared nominal, but read as measurements. If they are codes, name them in "
        log.note_column(name, remark, Keyword("text_cols"), ".")
        return False
    if n_values <= 2 or not (is_numeric or isinstance(column.dtype, pd.CategoricalDtype)):
        return not is_numeric
    log.note_column(
        name, "declared nominal, so the codes are no ranks (", Keyword("number_cols"), " ranks them)."
    )
    return True
