"""Warnings on columns whose every number may mislead: codes taken for values, and squeezed bins."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from phik_widgets.analysis.columns.facts import N_EXTREMES
from phik_widgets.analysis.columns.missing_codes import codes_among_words, may_hold_sentinels, missing_codes
from phik_widgets.analysis.columns.not_amounts import not_amounts
from phik_widgets.analysis.columns.planner import ColumnPlanner, Plan
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.coding import Bins, Coding, Levels
from phik_widgets.data.labels import level_text
from phik_widgets.data.missing import places_of
from phik_widgets.data.scale import Number, Scale
from phik_widgets.data.source import ColumnValues
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Remedy, Severity
from phik_widgets.errors import counted, quoted, quoted_names, some_of, suggestion
from phik_widgets.literals import cell_literal
from phik_widgets.stats.checks import Ints
from phik_widgets.variables import described

#: Past this many, the squeezed columns share one warning.
_MOST_WARNED_SINGLY = 3
_MOST_CODES_NAMED = 9
_IN_BRIEF = {"row_numbers": "may only number the rows", "codes": "may hold codes, which its bins mix"}
#: The fewest bins that a column must have, and the share of its rows that so many neighbours must hold.
#: At ten bins, a normal or an exponential column of a million rows stays below each.
_SQUEEZE_LIMITS = ((3, 0.95, 1), (8, 0.8, 1), (8, 0.97, 2))


class _Squeeze(NamedTuple):
    first_bin: int
    n_bins: int
    n_rows: int
    share: float


def _fullest(bins: Bins, totals: Ints) -> _Squeeze | None:
    in_bins = totals[bins.bin_codes]
    for fewest_bins, least_share, n_bins in _SQUEEZE_LIMITS:
        if len(in_bins) < fewest_bins or not in_bins.any():
            continue
        together = np.convolve(in_bins, np.ones(n_bins, np.int64), "valid")
        first = int(together.argmax())
        share = float(together[first] / in_bins.sum())
        # A rare flag or a short scale is lopsided by nature: its fullest bin holds a single value.
        width = bins.edges[first + 1] - bins.edges[first]
        is_one_value = bins.scale.step and width <= bins.scale.step and bins.edges[first] != bins.low
        if share >= least_share and not is_one_value:
            return _Squeeze(first, n_bins, int(together[first]), share)
    return None


def _squeeze(bins: Bins, totals: Ints, counts: Mapping[Number, int]) -> _Squeeze | None:
    """How far extreme values squeeze a column, if they do.

    `counts` are the rows of the outermost values. Rows that share one value are not squeezed.
    """
    if (found := _fullest(bins, totals)) is None:
        return None
    left, right = bins.edges[found.first_bin], bins.edges[found.first_bin + found.n_bins]
    inside = [n for value, n in counts.items() if value <= right and (value > left or not found.first_bin)]
    hidden = found.n_rows - sum(sorted(inside)[-found.n_bins :])
    spread_out = int(totals[bins.bin_codes].sum()) - found.n_rows
    return found if hidden > spread_out / 2 else None


class _Suspects(NamedTuple):
    """A column's likely codes for "missing", as `missing_values` takes them."""

    values: tuple[Hashable, ...]
    n_rows: int
    #: Each as it is printed, with its label if it has one.
    texts: tuple[str, ...]

    @property
    def text(self) -> str:
        texts = list(dict.fromkeys(self.texts))
        if len(texts) > _MOST_CODES_NAMED:
            return some_of(len(texts), texts.__getitem__, _MOST_CODES_NAMED)
        return f"{', '.join(texts[:-1])} and {texts[-1]}" if len(texts) > 1 else texts[0]


def _as_setting(scale: Scale, place: Number) -> Hashable:
    value = scale.to_edge(place)
    if isinstance(value, pd.Timestamp):
        return value.tz_localize(None).isoformat().removesuffix("T00:00:00")
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _numbers_among(levels: Levels, rows: Mapping[Hashable, int], most: int) -> dict[Number, int]:
    numbers = {
        value: count
        for value, count in rows.items()
        if type(value) in (int, float) and isinstance(value, int | float) and abs(value) != math.inf
    }
    return (
        numbers
        if len(numbers) == len(levels.values) <= most
        and (described(levels.column).codes or not levels.merged)
        else {}
    )


def _suspects_in(coding: Coding, totals: Ints, outermost: Mapping[Number, int]) -> _Suspects | None:
    scale, counts, codes = Scale("number"), outermost, described(coding.column).codes
    if isinstance(coding, Levels):
        rows = dict(zip(coding.values, totals.tolist(), strict=False))
        coded = {codes.get(str(level), level): count for level, count in rows.items()}
        counts = _numbers_among(coding, coded, len(coded) if codes else N_EXTREMES)
        if not counts and (words := codes_among_words(rows)):
            texts = (quoted(word) if str(word)[-1].isalpha() else level_text(word) for word in words)
            return _Suspects(tuple(words), sum(rows[word] for word in words), tuple(texts))
    elif codes or (outermost and may_hold_sentinels(coding, totals)):
        scale = coding.scale
    else:
        return None
    labels = {code: label for label, code in codes.items() if label != level_text(code)}
    found = missing_codes(scale, counts, labels)
    values = tuple(_as_setting(scale, code) for code in found)
    texts = (
        level_text(value) + (f" = {quoted(labels[value])}" if value in labels else "") for value in values
    )
    return _Suspects(values, sum(counts[code] for code in found), tuple(texts)) if found else None


def _could_occur_elsewhere(values: Sequence[Hashable], columns: Sequence[Hashable], plan: Plan) -> bool:
    """Whether they may be real values of another column. At the end of its range they would be suspects."""
    others = (each for each in plan.codings if isinstance(each, Levels) and each.column not in columns)
    if any(set(described(each.column).with_synonyms(values)) & set(each.values) for each in others):
        return True
    for profile in plan.profiles.values():
        if profile.column not in columns and profile.scale and profile.low is not None:
            assert profile.high is not None
            if any(profile.low <= place <= profile.high for place in places_of(values, profile.scale)):
                return True
    return False


def _code_warning(suspects: Mapping[Hashable, _Suspects], plan: Plan, settings: Settings) -> Diagnostic:
    """One for all the columns of a table, which tend to share their codes."""
    columns = tuple(suspects)
    codes = list(dict.fromkeys(value for each in suspects.values() for value in each.values))
    texts = tuple(text for each in suspects.values() for text in each.texts)
    every = _Suspects(tuple(codes), sum(each.n_rows for each in suspects.values()), texts)
    whole = settings.with_columns(
        "missing_values",
        {c: [*settings.of_column(c).missing_values, *suspects[c].values] for c in columns},
    )
    is_plain = settings.missing_values is None and not any(
        _could_occur_elsewhere(
            [code], [c for c in columns if code in suspects[c].values or not described(c).codes], plan
        )
        for code in codes
    )
    looks, them = ("looks like a code", "it") if len(set(texts)) == 1 else ("look like codes", "them")
    text = Message(
        f"{quoted_names(columns)}: {every.text} ({counted(every.n_rows, 'time')}) {looks} for a missing "
        "value, unlike the rest, which can fake a dependence. ",
        Keyword("missing_values", codes if is_plain else whole),
        f" leaves {them} out.",
    )
    remedy = Remedy(f"Treat {every.text} as missing", {"missing_values": whole})
    return Diagnostic("missing_code", columns, text, Severity.URGENT, (remedy,))


def unmatched_values(planner: ColumnPlanner, plan: Plan, settings: Settings) -> Iterator[Diagnostic]:
    """Warnings on entries of `missing_values` that no column has.

    The command gives 99 as a number and as text.
    """
    entries: dict[str, dict[Hashable, list[Hashable]]] = {}
    for column, profile in plan.profiles.items():
        for value in () if profile.unsupported else settings.of_column(column).missing_values:
            entries.setdefault(str(value), {}).setdefault(column, []).append(value)
    for own in entries.values():
        if planner.holds_any(
            [ColumnValues(c, described(c).with_synonyms(values)) for c, values in own.items()]
        ):
            continue
        value = next(iter(own.values()))[0]
        levels = (v for c in plan.codings if isinstance(c, Levels) and c.column in own for v in c.values)
        hint = suggestion(value, levels) if isinstance(value, str) else ""
        where = "any analysed column" if len(own) == len(plan.profiles) else quoted_names(list(own))
        fault = f" has {cell_literal(value)}, which matches no value in {where}.{hint}"
        yield Diagnostic("unmatched_value", tuple(own), Message(Keyword("missing_values"), fault))


def _squeeze_text(column: Hashable, found: _Squeeze) -> str:
    percent = math.floor(found.share * 1000) / 10
    bins = "one bin" if found.n_bins == 1 else "two bins"
    return f"{quoted(column)}: extreme values squeeze {percent:g}% of the rows into {bins}"


def _squeeze_warnings(squeezed: Mapping[Hashable, str], settings: Settings) -> Iterator[Diagnostic]:
    groups: dict[tuple[Hashable, ...], str] = {(column,): text for column, text in squeezed.items()}
    if len(squeezed) > _MOST_WARNED_SINGLY:
        names = quoted_names(list(squeezed))
        groups = {tuple(squeezed): f"{names}: extreme values squeeze most of the rows into one or two bins"}
    for columns, cause in groups.items():
        bins = settings.with_columns("bins", dict.fromkeys(columns, "auto"))
        advice = " Try equally full bins (", Keyword("bins", "auto"), " or ", Keyword("quantile", True), ")."
        text = Message(f"{cause}, which can hide or inflate a dependence.", *advice)
        remedy = Remedy(f"Equally full bins for {quoted_names(columns)}", {"bins": bins})
        yield Diagnostic("squeezed", columns, text, Severity.URGENT, (remedy,))


class Misleading(NamedTuple):
    """One examination of the columns, worded twice: for the table, and briefly for each column's pairs."""

    warnings: list[Diagnostic]
    by_column: dict[Hashable, Diagnostic]


def misleading_columns(
    planner: ColumnPlanner, plan: Plan, totals: Sequence[Ints], settings: Settings
) -> Misleading:
    """Find the columns whose bins mislead.

    `totals` hold the rows of each code of each coding. Ordinary bins cost no pass over the rows.
    """
    columns = list(zip(plan.codings, totals, strict=True))
    unusual = [
        plan.profiles[coding.column]
        for coding, total in columns
        if isinstance(coding, Bins)
        and (described(coding.column).codes or may_hold_sentinels(coding, total) or _fullest(coding, total))
    ]
    extremes = {c: dict(found.lowest + found.highest) for c, found in planner.extremes(unusual).items()}
    of_kind = list(not_amounts(planner, plan, totals, settings))
    suspects, squeezed = {}, {}
    by_column = {
        column: Diagnostic(warning.kind, (column,), f"{quoted(column)} {_IN_BRIEF[warning.kind]}.")
        for warning in of_kind
        for column in warning.subject
    }
    for coding, total in columns:
        column, outermost = coding.column, extremes.get(coding.column, {})
        has_equal_widths = isinstance(settings.binning_of(column), int) and not settings.quantile
        # A code squeezes the bins too, and leaving it out is the better remedy.
        if codes := _suspects_in(coding, total, outermost):
            suspects[column] = codes
            text = f"{quoted(column)}: {codes.text} may stand for a missing value."
            by_column[column] = Diagnostic("missing_code", (column,), text)
        elif column in by_column:
            continue
        elif isinstance(coding, Bins) and has_equal_widths and (found := _squeeze(coding, total, outermost)):
            squeezed[column] = _squeeze_text(column, found)
            by_column[column] = Diagnostic("squeezed", (column,), f"{squeezed[column]}.")
    warnings = [_code_warning(suspects, plan, settings)] if suspects else []
    return Misleading([*warnings, *of_kind, *_squeeze_warnings(squeezed, settings)], by_column)
