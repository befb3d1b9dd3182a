"""The ends of a range as they are typed, in a box or after a flag."""

from __future__ import annotations

import pandas as pd

from phik_widgets.analysis.columns.filtering import ENDLESS
from phik_widgets.data.scale import Scale
from phik_widgets.data.subset import Span
from phik_widgets.widgets.edge_edits import parsed


def with_end(span: Span, scale: Scale, side: int, text: str, *, is_included: bool = True) -> Span:
    """The span with the low end (side 0) or the high one as typed. No text leaves that side open.

    A ValueError says what is wrong with the text.
    """
    text = text.strip()
    place = parsed(scale, text) if text else ENDLESS[side]
    if text and scale.kind == "datetime" and ":" not in text and is_included == bool(side):
        # Up to "2024-12-31", or after "2024-12", reaches to the end of that day or month.
        period = pd.Period(text)
        if not (scale.step and period.freqstr == "D"):
            place, is_included = scale.to_number((period + 1).start_time), not is_included
    if side:
        span = span._replace(high=place, has_high=is_included)
    else:
        span = span._replace(low=place, has_low=is_included)
    if span.low > span.high:
        raise ValueError("The range must start below its end.")
    return span
