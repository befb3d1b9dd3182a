"""Sums of products for Pearson's correlation, in a form that adds up over batches without cancelling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.memory.counting import Weights
from phik_widgets.data.memory.values import Line
from phik_widgets.data.source import ProductSums


class RawSums(NamedTuple):
    """The weighted sums of the places themselves, which as fractions neither overflow nor round."""

    n: Fraction = Fraction(0)
    x: Fraction = Fraction(0)
    y: Fraction = Fraction(0)
    xx: Fraction = Fraction(0)
    yy: Fraction = Fraction(0)
    xy: Fraction = Fraction(0)

    def standardised(self) -> ProductSums:
        xx, yy = self.n * self.xx - self.x**2, self.n * self.yy - self.y**2
        xy = self.n * self.xy - self.x * self.y
        if min(xx, yy) <= 0:
            return ProductSums(int(self.n), 0, 0, 0, 0, 0)
        correlation = math.sqrt(xy**2 / (xx * yy))
        return ProductSums(int(self.n), 0, 0, 1, 1, -correlation if xy < 0 else correlation)


def add_sums(parts: Sequence[RawSums]) -> RawSums:
    return RawSums(*(sum(each, Fraction(0)) for each in zip(*parts, strict=True)))


def _centred(line: Line, rows: NDArray[np.bool_]) -> tuple[Fraction, Fraction, NDArray[np.float64]]:
    """An origin, a unit, and the places in those terms: within [−2, 2] and around their mean."""
    values, origin = line.stored[rows], Fraction(0)
    if not line.is_float:
        origin = Fraction(line.place(values.min()))
        values = values.astype(np.uint64) - values.min().astype(np.uint64)  # exact, by wrapping around
    scaled: NDArray[np.float64] = values.astype(np.float64, copy=False)
    _, exponent = math.frexp(max(scaled.max(), -scaled.min()))
    np.ldexp(scaled, -exponent, out=scaled)
    mean = float(np.clip(scaled.mean(), scaled.min(), scaled.max()))
    scaled -= mean
    unit = line.tick * Fraction(2) ** exponent
    return origin + unit * Fraction(mean), unit, scaled


def raw_sums(x_line: Line, y_line: Line, weights: Weights) -> RawSums:
    rows = x_line.finite() & y_line.finite()
    if not rows.any():
        return RawSums()
    (x0, x_unit, x), (y0, y_unit, y) = _centred(x_line, rows), _centred(y_line, rows)
    wx, wy = (x, y) if weights is None else (weights[rows] * x, weights[rows] * y)
    n = Fraction(len(x) if weights is None else float(weights[rows].sum()))
    dx, dy = x_unit * Fraction(float(wx.sum())), y_unit * Fraction(float(wy.sum()))

    def dot(a: NDArray[np.float64], b: NDArray[np.float64]) -> Fraction:
        return Fraction(float(np.einsum("i,i", a, b)))

    return RawSums(
        n=n,
        x=n * x0 + dx,
        y=n * y0 + dy,
        xx=n * x0**2 + 2 * x0 * dx + x_unit**2 * dot(wx, x),
        yy=n * y0**2 + 2 * y0 * dy + y_unit**2 * dot(wy, y),
        xy=n * x0 * y0 + x0 * dy + y0 * dx + x_unit * y_unit * dot(wx, y),
    )
