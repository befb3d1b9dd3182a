"""Short forms of long names and levels, for the report."""

from __future__ import annotations

import re

from phik_widgets.analysis.session.results import Results
from phik_widgets.data.coding import Levels
from phik_widgets.diagnostic import Keyword, Message, Spelling
from phik_widgets.display.text import shortened_apart, width_in_ems
from phik_widgets.errors import display_name

_LONGEST_NAME_IN_EMS = 20.0


class Abbreviator:
    """Shortens the table's long names and levels wherever they occur, as survey questions need."""

    def __init__(self, results: Results) -> None:
        names = list(map(display_name, results.plan.profiles))
        names += [label for c in results.plan.codings if isinstance(c, Levels) for label in c.labels]
        long = sorted({name for name in names if width_in_ems(name) > _LONGEST_NAME_IN_EMS})
        self._short = dict(zip(long, shortened_apart(long, [_LONGEST_NAME_IN_EMS] * len(long)), strict=True))
        self._mention = re.compile("|".join(map(re.escape, sorted(long, key=len, reverse=True))) or "(?!)")

    def __call__(self, text: str, spelling: Spelling = str) -> str:
        """The text with its long names shortened. A keyword stays whole, since it has to work as written."""
        return "".join(
            spelling(part)
            if isinstance(part, Keyword)
            else self._mention.sub(lambda at: self._short[at[0]], part)
            for part in Message(text).parts
        )
