"""What the user can say about a file, so that the reader need not guess it.

Each option is declared once, as a field of `ReadOptions`. Its check, flag, help and form field follow from
that. This module stands outside `reader/` so that a signature can name the options without loading a parser.
"""

# `_option` and its kin build dataclass fields, which ruff cannot tell.
# ruff: noqa: RUF009

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, TypedDict, cast

from phik_widgets.diagnostic import Keyword, Message
from phik_widgets.errors import SettingError, suggestion

THOUSANDS_MARKS = (",", ".", " ", "'", "")
QuotingName = Literal["double", "backslash", "single", "none"]


@dataclass(frozen=True)
class ReaderOption:
    """How one option is checked and offered."""

    label: str
    help: str
    kind: Literal["text", "count", "switch", "list"]
    accepted: str
    """The values it takes, in words that follow "must be"."""
    accepts: Callable[[Any], bool]
    choices: Mapping[str, Any] = field(default_factory=dict)
    """Where it takes only a few values, each of them under its label."""


def _option(*described: Any, **choices: Any) -> Any:
    return field(default=None, metadata={"option": ReaderOption(*described, **choices)})


def _choice(label: str, help: str, accepted: str, choices: Mapping[str, str]) -> Any:
    return _option(label, help, "text", accepted, lambda value: value in choices.values(), choices=choices)


def _list(label: str, help: str) -> Any:
    return _option(label, help, "list", "a value or a list of values", lambda value: isinstance(value, tuple))


def _row_count(label: str, help: str) -> Any:
    return _option(label, help, "count", "a number of rows, 0 or more", _is_count)


def _is_count(value: object) -> bool:
    return isinstance(value, int) and not isinstance(value, bool) and value >= 0


def _is_delimiter(value: object) -> bool:
    return isinstance(value, str) and len(value) == 1 and value.isascii() and value not in '"\r\n\0'


def _is_date_format(layout: str) -> bool:
    try:
        datetime.strptime(datetime(2000, 1, 2, tzinfo=UTC).strftime(layout), layout)
    except (ValueError, re.error):
        return False
    return "%" in layout


def _is_text_encoding(value: Any) -> bool:
    try:
        "a".encode(value)
    except (LookupError, TypeError, ValueError):
        return False
    return True


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The options of `read_table`, checked. None leaves an option to be guessed."""

    sheet: str | int | None = _option(
        "Sheet",
        "The worksheet to read: its name, or its position counted from 0.",
        "text",
        "a sheet's name, or its position counted from 0",
        lambda value: isinstance(value, str) or _is_count(value),
    )
    encoding: str | None = _option(
        "Encoding",
        "The encoding of the text, such as utf-8 or cp1250.",
        "text",
        'an encoding such as "utf-8" or "cp1252"',
        _is_text_encoding,
    )
    delimiter: str | None = _option(
        "Delimiter",
        'The character between fields, or "tab" or "space".',
        "text",
        'one ASCII character such as "," or ";"',
        _is_delimiter,
    )
    quoting: QuotingName | None = _choice(
        "Quotes",
        'How fields are quoted: double, backslash (double, with \\" inside), single or none.',
        '"double", "backslash", "single" or "none"',
        {
            'double ("a ""b""")': "double",
            'backslash ("a \\"b\\"")': "backslash",
            "single ('a')": "single",
            "none": "none",
        },
    )
    decimal: str | None = _choice(
        "Decimal mark",
        "The mark between the whole part and the fraction.",
        '"." or ","',
        {"point (1.5)": ".", "comma (1,5)": ","},
    )
    thousands: str | None = _choice(
        "Thousands",
        "The mark between groups of three digits; an empty text for none.",
        '",", ".", " ", "\'", or "" for none',
        dict(zip(("comma", "point", "space", "apostrophe", "none"), THOUSANDS_MARKS, strict=True)),
    )
    header_row: int | Literal[False] | None = _option(
        "Header row",
        "The row with the column names, counted from 1.",
        "count",
        "a row number counted from 1, or False for a table without column names",
        lambda value: value is False or (_is_count(value) and value > 0),
    )
    subheader_rows: int | None = _row_count(
        "Subheader rows",
        "How many non-empty rows under the names are not data, such as question texts or units.",
    )
    footer_rows: int | None = _row_count(
        "Footer rows", "How many non-empty rows at the end are not data, such as totals."
    )
    dayfirst: bool | None = _option(
        "Dates",
        "Whether 01/02/2024 is the first of February.",
        "switch",
        "True or False",
        lambda value: isinstance(value, bool),
        choices={"day first": True, "month first": False},
    )
    na_values: tuple[str, ...] | None = _list("Missing values", "Values that mean missing in every column.")
    text_cols: tuple[str, ...] | None = _list("Text columns", "Columns to keep as they are written.")
    number_cols: tuple[str, ...] | None = _list(
        "Number columns", "Columns to read as numbers: <0.5 becomes 0.5, and other text missing."
    )
    date_format: tuple[str, ...] | None = _option(
        "Date format",
        "How dates or times are written: %y-%m-%d for every column that it fits, or day=%y-%m-%d for one.",
        "list",
        'a format such as "%y-%m-%d", or a dict of formats by column',
        lambda value: all(_is_date_format(entry.rpartition("=")[2]) for entry in value),
    )

    def __post_init__(self) -> None:
        # These two are hard to type in a shell or a text box.
        for mark, spellings in {"\t": ("\\t", "tab"), " ": ("space",)}.items():
            if self.delimiter in spellings:
                object.__setattr__(self, "delimiter", mark)
        if isinstance(formats := cast(object, self.date_format), Mapping):
            object.__setattr__(self, "date_format", [f"{name}={layout}" for name, layout in formats.items()])
        for name, option in READER_OPTIONS.items():
            if getattr(self, name) is None:
                continue
            if option.kind == "list":
                object.__setattr__(self, name, _as_texts(getattr(self, name)))
            if not option.accepts(value := getattr(self, name)):
                raise SettingError(Message(Keyword(name), f" must be {option.accepted}, not {value!r}."))
        if self.thousands is not None and self.thousands == self.decimal:
            other = Keyword("decimal"), f", not {self.thousands!r}."
            raise SettingError(Message(Keyword("thousands"), " must be different from ", *other))
        if both := set(self.text_cols or ()) & set(self.number_cols or ()):
            fault = f" both name {min(both)!r}. Take it out of one."
            raise SettingError(Message(Keyword("text_cols"), " and ", Keyword("number_cols"), fault))

    @property
    def date_formats(self) -> dict[str, str]:
        """The formats by column, with the format for any column under the empty name."""
        return dict(entry.rpartition("=")[::2] for entry in self.date_format or ())

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> ReadOptions:
        for name in keywords:
            if name not in READER_OPTIONS:
                raise TypeError(f"{name!r} is not an option of the reader.{suggestion(name, READER_OPTIONS)}")
        return cls(**keywords)

    def given(self) -> dict[str, Any]:
        """The options that are not left to be guessed."""
        return {name: value for name in READER_OPTIONS if (value := getattr(self, name)) is not None}


READER_OPTIONS: Mapping[str, ReaderOption] = {
    declared.name: declared.metadata["option"] for declared in fields(ReadOptions)
}
_HELP = {name: option.help for name, option in READER_OPTIONS.items()}


class ReaderKeywords(TypedDict, total=False):
    """The options as keywords, for editors and type checkers. A test holds them to `ReadOptions`."""

    sheet: Annotated[str | int | None, _HELP["sheet"]]
    encoding: Annotated[str | None, _HELP["encoding"]]
    delimiter: Annotated[str | None, _HELP["delimiter"]]
    quoting: Annotated[QuotingName | None, _HELP["quoting"]]
    decimal: Annotated[str | None, _HELP["decimal"]]
    thousands: Annotated[str | None, _HELP["thousands"]]
    header_row: Annotated[int | Literal[False] | None, _HELP["header_row"]]
    subheader_rows: Annotated[int | None, _HELP["subheader_rows"]]
    footer_rows: Annotated[int | None, _HELP["footer_rows"]]
    dayfirst: Annotated[bool | None, _HELP["dayfirst"]]
    na_values: Annotated[str | float | Iterable[str | float] | None, _HELP["na_values"]]
    text_cols: Annotated[str | Iterable[str] | None, _HELP["text_cols"]]
    number_cols: Annotated[str | Iterable[str] | None, _HELP["number_cols"]]
    date_format: Annotated[str | Mapping[str, str] | Iterable[str] | None, _HELP["date_format"]]


def _as_texts(values: object) -> object:
    """One value or several as a tuple of texts. A dict is left for the check to refuse."""
    if isinstance(values, dict):
        return values
    several = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return tuple(str(value).strip() for value in several)
