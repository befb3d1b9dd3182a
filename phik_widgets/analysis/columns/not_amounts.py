"""Warnings on whole numbers that are binned as amounts, and look like row numbers or codes."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from statistics import median

from phik_widgets.analysis.columns.cutting import has_a_bin_for_each_value
from phik_widgets.analysis.columns.facts import n_finite
from phik_widgets.analysis.columns.notes import leaving_out
from phik_widgets.analysis.columns.planner import ColumnPlanner, Plan
from phik_widgets.analysis.columns.unusable import has_identifier_name
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.coding import Bins
from phik_widgets.data.scale import Scale
from phik_widgets.data.source import Extremes
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Remedy, Severity
from phik_widgets.errors import name_in_words, quoted_names
from phik_widgets.stats.checks import Ints

_CODE_NAME = re.compile(
    r".*(zip ?(code|\d)?|post(al)? ?code|plz|postleitzahl|fips|naics|nace|isco)"
    r"|(.* )?(code|cd|id|postal|sic|icd ?\d*|drg|sku|mcc|cep|geoid)|(code|codigo|código|cod|zip|id) .*"
)
#: These name a code only if its values repeat.
_CATEGORY_NAME = re.compile(
    r"(region|district|county|state|province|municipality|city|town|village|tract|ward|precinct|country|store"
    r"|shop|branch|site|station|hospital|clinic|department|dept|product|item|brand|industry|sector|occupation"
    r"|diagnosis|category|route|interviewer)( ?(no|nr|num|number))?"
)
#: These have a meaning even if they rise by one from row to row.
_SEQUENCE_NAME = re.compile(
    r"\b(t|time|year|yr|quarter|month|week|day|hour|minute|second|period|age|rank(ing)?|place|position)s?\b"
)
#: Years, and dates such as 202401 or 20240131.
_DATE_DIGITS = re.compile(r"(1[5-9]|20)\d\d([01]\d([0-3]\d)?)?")
#: Row numbers fill this share of their range at least, and amounts would repeat this often by chance.
_LEAST_FILLED, _REPEATS_BY_CHANCE = 0.1, 10
_FEWEST_ROWS_FROM_ANYWHERE, _MOST_ROWS_COUNTED = 100, 10**6


def _numbers_the_rows(planner: ColumnPlanner, plan: Plan, bins: Bins, totals: Ints) -> bool:
    """Whether the values lie too close together to be all different by chance."""
    profile = plan.profiles[bins.column]
    n_rows, room = n_finite(profile), bins.high - bins.low + 1
    if not _LEAST_FILLED * room <= n_rows <= room or n_rows**2 < 2 * _REPEATS_BY_CHANCE * room:
        return False
    if bins.low > 1 and n_rows < _FEWEST_ROWS_FROM_ANYWHERE:
        return False
    room_in_bins = [high - low for low, high in pairwise(bins.integer_thresholds())]
    if (totals[bins.bin_codes] > room_in_bins).any() or _SEQUENCE_NAME.search(name_in_words(bins.column)):
        return False
    # Counting the distinct values of a long table is slow, and its bins tell enough.
    return n_rows == room if n_rows > _MOST_ROWS_COUNTED else planner.n_distinct(profile) == n_rows


def _may_be_codes(bins: Bins) -> bool:
    """Whether the name or the range is reason to look at the values."""
    words = name_in_words(bins.column)
    has_one_length = bins.low >= 1000 and len(str(int(bins.high))) == len(str(int(bins.low)))
    is_named = _CODE_NAME.fullmatch(words) or _CATEGORY_NAME.fullmatch(words)
    return bool(is_named or has_one_length) and not has_a_bin_for_each_value(bins)


def _are_codes(bins: Bins, extremes: Extremes) -> bool:
    """Whether these numbers are codes.

    The outermost values of an amount are rare or round. Those of a code repeat, and come in clumps.
    """
    counts, words = dict(extremes.lowest + extremes.highest), name_in_words(bins.column)
    if len({bins.code_of(value) for value in counts}) == len(counts):
        return False
    repeat = median(counts.values()) > 1
    if _CODE_NAME.fullmatch(words) or (repeat and _CATEGORY_NAME.fullmatch(words)):
        return True
    gaps = [high - low for low, high in pairwise(sorted(counts))]
    are_round = 2 * sum(value % 5 == 0 or value % 10 == 9 for value in counts) > len(counts)
    in_clumps = 3 * sum(gap <= 3 for gap in gaps) >= len(gaps) and sum(gap >= 50 for gap in gaps) > 1
    return median(counts.values()) > 2 and in_clumps and not are_round


def _row_numbers_warning(columns: Sequence[Hashable], plan: Plan) -> Diagnostic:
    seem, them = ("seems", "it") if len(columns) == 1 else ("seem", "them")
    cause = f"{quoted_names(columns)} {seem} to number the rows, which shows only how the table is sorted. "
    text = Message(cause, f"If so, leave {them} out of ", Keyword("columns"), ".")
    return Diagnostic("row_numbers", tuple(columns), text, Severity.URGENT, leaving_out(columns, plan))


def _codes_warning(columns: Sequence[Hashable], planner: ColumnPlanner, plan: Plan) -> Diagnostic:
    names, amounts = quoted_names(columns), {c.column for c in plan.codings if isinstance(c, Bins)}
    known = planner.known_profiles().items()
    amounts |= {column for column, profile in known if profile.scale and column not in plan.profiles}
    binned = [column for column in planner.source.columns if column in amounts and column not in columns]
    text = Message(
        f"{names} may hold codes, not amounts. Bins mix unrelated codes, which can hide a dependence. ",
        "If so, list only the amounts in ",
        Keyword("interval_cols", binned if len(binned) <= 3 else ...),
        ".",
    )
    remedies = Remedy(f"Treat {names} as categories", {"interval_cols": binned}), *leaving_out(columns, plan)
    return Diagnostic("codes", tuple(columns), text, Severity.URGENT, remedies)


def not_amounts(
    planner: ColumnPlanner, plan: Plan, totals: Sequence[Ints], settings: Settings
) -> Iterator[Diagnostic]:
    """A warning for the row numbers and one for the codes. A column with its own edges is an amount."""
    counters, suspects = [], []
    for bins, total in zip(plan.codings, totals, strict=True):
        if not isinstance(bins, Bins) or bins.scale != Scale("number", step=1) or bins.low < 0:
            continue
        is_time = all(_DATE_DIGITS.fullmatch(str(int(end))) for end in (bins.low, bins.high))
        if is_time or bins.column == settings.time or isinstance(settings.binning_of(bins.column), list):
            continue
        if settings.interval_cols is not None and has_identifier_name(bins.column):
            continue  # It would be set aside, had the user not named it.
        if _numbers_the_rows(planner, plan, bins, total):
            counters.append(bins.column)
        elif settings.interval_cols is None and _may_be_codes(bins):
            suspects.append(bins)
    if counters:
        yield _row_numbers_warning(counters, plan)
    extremes = planner.extremes([plan.profiles[bins.column] for bins in suspects])
    if codes := [bins.column for bins in suspects if _are_codes(bins, extremes[bins.column])]:
        yield _codes_warning(codes, planner, plan)
