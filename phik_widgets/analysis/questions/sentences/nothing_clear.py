"""What to say where no relation is clear, since that does not show that there is none."""

from __future__ import annotations

import math

from phik_widgets.analysis.questions.near_miss import NearMiss
from phik_widgets.errors import display_name, pair_name


def trend_clause(spearman: float) -> str:
    """What two ordered columns do, where their ranks show it and the test of their table does not."""
    way = "rise together" if spearman > 0 else "move in opposite ways"
    return f"clearly {way} (Spearman {spearman:.2f})"


def missed_sentence(missed: NearMiss | None) -> str:
    """The pair that came closest, and how strong a relation the rows leave room for."""
    if missed is None:
        return "There are too few rows to tell."
    room = f"A relation up to matched φ {max(missed.room, 0.01):.2f} could have been missed."
    if missed.pair is None:
        return room
    if missed.trend:
        x, y = map(display_name, missed.pair)
        return (
            f"But {x} and {y} {trend_clause(missed.trend)}. A test of every cell needs more rows to see that."
        )
    return f"{pair_name(missed.pair)} comes close (Z {math.floor(10 * missed.z) / 10}). {room}"
