"""Why a column is set aside: it is empty, constant, an identifier, or a tick box without its blanks."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

from phik_widgets.analysis.columns.facts import extent
from phik_widgets.analysis.settings.declarations import Drops, Settings
from phik_widgets.data.scale import Scale
from phik_widgets.data.source import LevelCounts, Profile
from phik_widgets.diagnostic import Keyword, Message, Remedy
from phik_widgets.errors import plain_name, quoted_names

SAVED_INDEX = "it is a saved row index"
TICK_BOX = "every value is the same, and its blanks are left out"
_EMPTY, _CONSTANT = "it has no values", "every value is the same"
#: A sentence spells out a dict by column up to this size.
_MOST_SPELT = 3
_IDENTIFIER_SHARE = 0.95
_FEWEST_ROWS_OF_IDENTIFIER = 10
#: Distinct whole numbers may well be a measurement, so they are an identifier only under such a name.
_IDENTIFIER_NAME = re.compile(
    r"(?i:(^|[\W_])(id|key)$|^id[\W_]|^(index|row_?(id|names?|number)|unnamed: 0(\.\d+)*)$)|[a-z](Id|ID)$"
    r"|^(|\.\.\.1|level_0|__index_level_0__)$"
)
#: What engines call a first column without a name, and so also the first of a file without a header.
_GENERATED_NAME = re.compile(r"_c0|C0|column0+")


def why_not_bins(profile: Profile, drops: Drops) -> str | None:
    if profile.low is None:
        return "it has no finite values" if profile.n_infinite else _EMPTY
    keeps_missing = profile.n_missing and not drops.missing
    keeps_infinite = profile.n_infinite and not (drops.underflow and drops.overflow)
    if profile.low != profile.high or keeps_missing or keeps_infinite:
        return None
    if profile.n_infinite:
        return "every finite value is the same, and the infinite ones are left out"
    return TICK_BOX if profile.n_missing else _CONSTANT


def why_not_levels(profile: Profile, levels: LevelCounts, drops: Drops) -> str | None:
    if levels.n_distinct == 0:
        return _EMPTY
    if levels.n_distinct == 1 and levels.n_present == profile.n_rows:
        return _CONSTANT
    if levels.n_distinct == 1 and drops.missing:
        return TICK_BOX
    if (
        levels.n_present < _FEWEST_ROWS_OF_IDENTIFIER
        or levels.n_distinct < _IDENTIFIER_SHARE * levels.n_present
    ):
        return None
    return f"{'every' if levels.n_distinct == levels.n_present else 'nearly every'} value is different"


def has_identifier_name(column: Hashable) -> bool:
    return _IDENTIFIER_NAME.search(plain_name(column)) is not None


def may_be_identifier(profile: Profile) -> bool:
    """Whether it is worth counting the distinct values of this column of numbers."""
    scale, low, high = extent(profile)
    if scale != Scale("number", step=1):
        return False
    room, n_present = high - low + 1, profile.n_rows - profile.n_missing
    if _GENERATED_NAME.fullmatch(plain_name(profile.column)):
        return low in (0, 1) and room == n_present
    return has_identifier_name(profile.column) and room >= n_present


def about_tick_boxes(columns: Sequence[Hashable]) -> str:
    return f"{quoted_names(columns)} set aside: every value is the same or blank, as in a tick box."


def count_blanks(columns: Sequence[Hashable], settings: Settings) -> tuple[Message, Remedy]:
    """The advice for tick-box columns, and the same as a button."""
    dropna = settings.with_columns("dropna", dict.fromkeys(columns, False))
    if isinstance(dropna, dict) and len(dropna) <= _MOST_SPELT:
        advice = Message(Keyword("dropna", dropna), " counts the blanks as a level.")
    else:
        effect = " counts the blanks of every column as a level; a dict by column, of some."
        advice = Message(Keyword("dropna", False), effect)
    return advice, Remedy("Count the blanks", {"dropna": dropna})
