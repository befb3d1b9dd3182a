"""Matched φ against the lag, with its intervals."""

from __future__ import annotations

import numpy as np
import pandas as pd

from phik_widgets.display.layout import FONT, GAP
from phik_widgets.display.legend import Key, Legend
from phik_widgets.display.palette import Theme
from phik_widgets.display.picture import Area, Picture, Text

_WIDTH, _AREA = 640.0, Area(52.0, 10.0, 578.0, 180.0)
_MOST_TICKS = 21


def correlogram_picture(lags: pd.DataFrame, title: str, threshold: float, theme: Theme) -> Picture:
    picture, area, lag = Picture(title, theme, _WIDTH), _AREA, lags.index.to_numpy()
    ceiling = next(top for top in (0.2, 0.4, 1.0) if top >= min(np.nan_to_num(lags["high"].max()), 1))
    span = lag.max() - lag.min() + 1
    x = area.left + area.width * (lag - lag.min() + 0.5) / span
    value, low, high = (
        area.bottom - area.height * lags[name].to_numpy() / ceiling for name in ("matched_phi", "low", "high")
    )
    for level in np.linspace(0, ceiling, 6 if ceiling == 1 else 5).tolist():
        y = area.bottom - area.height * level / ceiling
        picture.boxes(area.left, y - 0.5, area.right, y + 0.5, theme.rule)
        picture.write(f"{level:.2g}", area.left - GAP, y, FONT, "end")
    steps = (1, 2, 5, 10, 20, 50, 100, span)
    every = next(step for step in steps if span <= step * (_MOST_TICKS if span < 100 else 12))
    for tick, place in zip(lag[lag % every == 0], x[lag % every == 0], strict=True):
        picture.write(str(tick), place, area.bottom + FONT, FONT, "middle")
    picture.write("lag, in rows", area.left + area.width / 2, area.bottom + 30, FONT, "middle")
    picture.texts.append(Text("matched φ", 8, area.top + area.height / 2, FONT, theme.ink, angle=-90))
    radius, is_clear = min(4, max(0.4 * area.width / span, 1)), lags["z"].to_numpy() >= threshold
    for chosen, colour in ((is_clear, theme.accent), (~is_clear, theme.faint_ink)):
        picture.boxes(x[chosen] - radius / 4, high[chosen], x[chosen] + radius / 4, low[chosen], colour)
        picture.circles(x[chosen], value[chosen], radius, colour)
    keys = [
        Key(f"Z ≥ {threshold:g}", "box", theme.accent),
        Key("Lines are 95% intervals. Opposites score high too."),
    ]
    return Legend(keys, _WIDTH).finish(picture, area.bottom + 40)
