"""Notes on columns whose every number may mislead: codes taken for values, and squeezed bins."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from phik_widgets.analysis.columns.facts import N_EXTREMES
from phik_widgets.analysis.columns.missing_codes import codes_among_words, may_hold_sentinels, sentinels
from phik_widgets.analysis.columns.planner import Plan
from phik_widgets.analysis.columns.remedies import MOST_SPELT, Note, Remedy, names_of
from phik_widgets.analysis.columns.squeezing import Squeeze, squeeze
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.coding import Bins, Coding, Levels
from phik_widgets.data.labels import level_text
from phik_widgets.data.missing import places_of
from phik_widgets.data.scale import Number, Scale
from phik_widgets.errors import counted, quoted
from phik_widgets.literals import setting_literal
from phik_widgets.stats.checks import Ints

_EQUALLY_FULL = 'Try equally full bins (bins="auto" or quantile=True).'


class _Suspects(NamedTuple):
    """A column's likely codes for "missing", as `missing_values` takes them."""

    values: tuple[Hashable, ...]
    records: int

    @property
    def text(self) -> str:
        *others, last = dict.fromkeys(map(level_text, self.values))
        return f"{', '.join(others)} and {last}" if others else last


def _outermost(plan: Plan, column: Hashable) -> dict[Number, int]:
    found = plan.extremes.get(column)
    return {} if found is None else dict(found.lowest + found.highest)


def _as_setting(scale: Scale, place: Number) -> Hashable:
    value = scale.to_edge(place)
    if isinstance(value, pd.Timestamp):
        return value.tz_localize(None).isoformat().removesuffix("T00:00:00")
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _numbers_among(levels: Levels, records: Mapping[Hashable, int]) -> dict[Number, int]:
    numbers = {
        value: count
        for value, count in records.items()
        if type(value) in (int, float) and isinstance(value, int | float) and abs(value) != math.inf
    }
    return numbers if len(numbers) == len(levels.values) <= N_EXTREMES and not levels.merged else {}


def _suspects_in(coding: Coding, totals: Ints, plan: Plan) -> _Suspects | None:
    scale, counts = Scale("number"), {}
    if isinstance(coding, Levels):
        records = dict(zip(coding.values, totals.tolist(), strict=False))
        if labels := codes_among_words(records):
            return _Suspects(tuple(labels), sum(records[label] for label in labels))
        counts = _numbers_among(coding, records)
    elif coding.column in plan.extremes and may_hold_sentinels(coding, totals):
        scale, counts = coding.scale, _outermost(plan, coding.column)
    codes = sentinels(scale, tuple(counts.items())) if counts else ()
    values = tuple(_as_setting(scale, code) for code in codes)
    return _Suspects(values, sum(counts[code] for code in codes)) if codes else None


def _suspects(plan: Plan, totals: Sequence[Ints]) -> dict[Hashable, _Suspects]:
    found = (_suspects_in(coding, total, plan) for coding, total in zip(plan.codings, totals, strict=True))
    return {coding.column: each for coding, each in zip(plan.codings, found, strict=True) if each}


def _could_occur_elsewhere(values: Sequence[Hashable], columns: Sequence[Hashable], plan: Plan) -> bool:
    """Whether they may be real values of another column. At the end of its range they would be suspects."""
    others = (each for each in plan.codings if isinstance(each, Levels) and each.column not in columns)
    if any(not set(values).isdisjoint(levels.values) for levels in others):
        return True
    for profile in plan.profiles.values():
        if profile.column not in columns and profile.scale and profile.low is not None:
            assert profile.high is not None
            if any(profile.low <= place <= profile.high for place in places_of(values, profile.scale)):
                return True
    return False


def sentinel_notes(plan: Plan, totals: Sequence[Ints], settings: Settings) -> Iterator[Note]:
    """One note for all the columns of a table, which tend to share their codes."""
    if not (suspects := _suspects(plan, totals)):
        return
    columns = list(suspects)
    codes = list(dict.fromkeys(value for each in suspects.values() for value in each.values))
    every = _Suspects(tuple(codes), sum(each.records for each in suspects.values()))
    whole = settings.with_columns(
        "missing_values",
        {c: [*settings.of_column(c).missing_values, *suspects[c].values] for c in columns},
    )
    is_plain = settings.missing_values is None and not _could_occur_elsewhere(codes, columns, plan)
    written = setting_literal(codes if is_plain else whole)
    looks, them = ("looks like a code", "it") if len(codes) == 1 else ("look like codes", "them")
    yield Note(
        f"{names_of(columns)}: {every.text} ({counted(every.records, 'time')}) {looks} for a missing value, "
        f"unlike the rest, which can fake a dependence. missing_values={written} leaves {them} out.",
        urgent=True,
        remedies=(Remedy(f"Treat {every.text} as missing", {"missing_values": whole}),),
    )


def _squeezes(plan: Plan, totals: Sequence[Ints], settings: Settings) -> dict[Hashable, Squeeze]:
    return {
        coding.column: found
        for coding, total in zip(plan.codings, totals, strict=True)
        if isinstance(coding, Bins)
        and isinstance(settings.binning_of(coding.column), int)
        and not settings.quantile
        and (found := squeeze(coding, total, _outermost(plan, coding.column)))
    }


def _squeeze_text(column: Hashable, found: Squeeze) -> str:
    percent = math.floor(found.share * 1000) / 10
    bins = "one bin" if found.n_bins == 1 else "two bins"
    return f"{quoted(column)}: extreme values squeeze {percent:g}% of the rows into {bins}"


def squeeze_notes(plan: Plan, totals: Sequence[Ints], settings: Settings) -> Iterator[Note]:
    """Not for a column with suspected codes: leaving those out is the better remedy."""
    suspects = _suspects(plan, totals)
    found = {c: each for c, each in _squeezes(plan, totals, settings).items() if c not in suspects}
    groups = [([column], _squeeze_text(column, each)) for column, each in found.items()]
    if len(found) > MOST_SPELT:
        text = f"{names_of(list(found))}: extreme values squeeze most of the rows into one or two bins"
        groups = [(list(found), text)]
    for columns, text in groups:
        bins = settings.with_columns("bins", dict.fromkeys(columns, "auto"))
        yield Note(
            f"{text}, which can hide or inflate a dependence. {_EQUALLY_FULL}",
            urgent=True,
            remedies=(Remedy(f"Equally full bins for {names_of(columns)}", {"bins": bins}),),
        )


def squeezed_columns(plan: Plan, totals: Sequence[Ints], settings: Settings) -> dict[Hashable, str]:
    """The columns whose bins can hide or inflate a dependence, each with the reason as a short sentence."""
    reasons = {c: f"{_squeeze_text(c, each)}." for c, each in _squeezes(plan, totals, settings).items()}
    for column, suspects in _suspects(plan, totals).items():
        reasons[column] = f"{quoted(column)}: {suspects.text} may stand for a missing value."
    return reasons
