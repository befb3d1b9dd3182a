"""The frame that `correlogram` returns, which a notebook shows with a figure. It needs no widget library."""

from __future__ import annotations

import math
from collections.abc import Iterator
from html import escape

import numpy as np
import pandas as pd

_WIDTH, _HEIGHT = 640, 230
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 630, 10, 190
_BLUE, _GREY = "#3b82c4", "#999"
_MOST_TICKS = 21
_DRAWN = ["matched_phi", "low", "high", "z"]


def _text(x: float, y: float, words: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="currentColor" {more}>{words}</text>'


def _marks(frame: pd.DataFrame, threshold: float) -> Iterator[str]:
    lags = frame.index.to_numpy()
    ceiling = next(top for top in (0.2, 0.4, 1.0) if top >= min(np.nan_to_num(frame["high"].max()), 1))
    first, span = lags.min(), lags.max() - lags.min() + 1
    slot = (_RIGHT - _LEFT) / span
    radius = min(4, max(slot * 0.4, 1))

    def across(lag: float) -> float:
        return float(_LEFT + slot * (lag - first + 0.5))

    def up(value: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * value / ceiling

    for value in np.linspace(0, ceiling, 6 if ceiling == 1 else 5).tolist():
        yield f'<path d="M{_LEFT} {up(value):.1f}H{_RIGHT}" stroke="currentColor" opacity="0.15"/>'
        yield _text(_LEFT - 6, up(value) + 4, f"{value:.2g}", "end")
    every = next(
        step
        for step in (1, 2, 5, 10, 20, 50, 100, span)
        if span <= step * (_MOST_TICKS if span < 100 else 12)
    )
    yield from (_text(across(lag), _BOTTOM + 16, str(lag)) for lag in lags[lags % every == 0].tolist())
    yield _text((_LEFT + _RIGHT) / 2, _HEIGHT - 6, "lag, in rows")
    yield _text(-(_TOP + _BOTTOM) / 2, 12, "matched φ", more='transform="rotate(-90)"')
    for lag, point in zip(lags.tolist(), frame[_DRAWN].to_dict("records"), strict=True):
        if math.isnan(value := point["matched_phi"]):
            continue
        colour, x = _BLUE if point["z"] >= threshold else _GREY, across(lag)
        yield (
            f"<g><title>lag {lag}: {value:.2f} ({point['low']:.2f}–{point['high']:.2f}), "
            f"Z {point['z']:.1f}</title>"
            f'<path d="M{x:.1f} {up(point["low"]):.1f}V{up(point["high"]):.1f}" stroke="{colour}" '
            f'stroke-width="{min(6, slot * 0.7):.2f}" opacity="0.4"/>'
            f'<circle cx="{x:.1f}" cy="{up(value):.1f}" r="{radius:.1f}" fill="{colour}"/></g>'
        )


class Correlogram(pd.DataFrame):
    """Anything derived from it is a plain frame."""

    def _repr_html_(self) -> str | None:
        table: str | None = pd.DataFrame(self)._repr_html_()  # type: ignore[operator]
        if (
            self.empty
            or "title" not in self.attrs
            or not set(_DRAWN) <= set(self.columns)
            or self.index.dtype.kind != "i"
        ):
            return table
        title, threshold = escape(self.attrs["title"]), self.attrs["z_threshold"]
        notes = "".join(f"<div>{escape(note)}</div>" for note in self.attrs["notes"])
        # The class names keep MathJax away from users' column names.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore" style="max-width:{_WIDTH}px"><b>{title}</b>'
            f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{title}" font-size="12" '
            f'style="display:block;width:100%">{"".join(_marks(self, threshold))}</svg>'
            f'<div style="font-size:12px;opacity:0.8"><div>Bars are 95% intervals. '
            f"Blue lags have Z ≥ {threshold:g}. Matched φ has no sign, so opposites score high too.</div>"
            f"{notes}</div><details><summary>The numbers</summary>{table or ''}</details></div>"
        )
