"""Colour scales that hold up under colour blindness, and a readable ink for each of their colours.

A cell's colour is an index into one table: a ramp, a faded copy of it for muted cells, and a blank.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

STEPS = 65
#: Where each part of the table starts.
MUTED, BLANK = STEPS, 2 * STEPS
Ramp = Literal["sequential", "diverging"]


@dataclass(frozen=True)
class Theme:
    paper: str
    ink: str
    faint_ink: str
    rule: str
    accent: str
    #: A second line beside one in `accent`.
    contrast: str
    #: Pale enough for an interval in `ink` to show on it.
    bar: str
    doubt: str
    blank: str
    #: From 0 to 1, ordered by lightness.
    sequential: tuple[str, ...]
    #: Blue for deficits and orange for excesses.
    diverging: tuple[str, ...]
    #: From the weakest muted cell to the strongest.
    muted: tuple[str, str]


LIGHT = Theme(
    paper="#ffffff",
    ink="#1f2328",
    faint_ink="#555b62",
    rule="#d5d9de",
    accent="#2a72b5",
    contrast="#b8480f",
    bar="#8fbfe3",
    doubt="#e69500",
    blank="#fafafa",
    sequential=("#e9f2fa", "#b3d3ec", "#68a8d6", "#2a72b5", "#0c3a73"),
    diverging=("#1d5fa3", "#84b6dd", "#f3f1ee", "#f3ad72", "#b8480f"),
    muted=("#f4f4f5", "#d8dadd"),
)
DARK = Theme(
    paper="#111111",
    ink="#e8eaed",
    faint_ink="#b8bdc4",
    rule="#41464d",
    accent="#64b0ee",
    contrast="#f8ab62",
    bar="#2b6aa3",
    doubt="#ffb224",
    blank="#161616",
    sequential=("#172636", "#1c4670", "#2b74b3", "#66b2ea", "#cdeaff"),
    diverging=("#74b9f0", "#2a5d8c", "#2b2a29", "#94521e", "#f8ab62"),
    muted=("#1f2022", "#3c3f43"),
)


def _channels(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))


def _blend(stops: tuple[str, ...], shares: NDArray[np.float64]) -> list[str]:
    places = np.linspace(0, 1, len(stops))
    mixed = [
        np.interp(shares, places, channel) for channel in np.array([_channels(stop) for stop in stops]).T
    ]
    return ["#" + bytes(colour).hex() for colour in np.round(mixed).astype(int).T.tolist()]


def _luminance(colour: str) -> float:
    value = np.array(_channels(colour)) / 255
    linear = np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)
    return float(linear @ [0.2126, 0.7152, 0.0722])


def _ink_on(fill: str) -> str:
    # Black and white have equal contrast at this luminance, 4.58 to 1.
    return "#000000" if _luminance(fill) > 0.179 else "#ffffff"


class ColourTable(NamedTuple):
    fills: list[str]
    inks: list[str]
    #: Between the ink and the fill. Neighbouring steps share one, since each is a shape of its own to draw.
    soft_inks: list[str]


@cache
def colour_table(theme: Theme, ramp: Ramp) -> ColourTable:
    shares = np.linspace(0, 1, STEPS)
    vivid = _blend(getattr(theme, ramp), shares)
    muted = _blend(theme.muted, shares)
    if ramp == "diverging":
        # A hint of the colour stays, so that the sign can still be read.
        muted = [_blend((theme.muted[0], colour), np.array([0.2]))[0] for colour in vivid]
    inks, faint = [*map(_ink_on, vivid)], [theme.faint_ink] * (STEPS + 1)
    soft = [_blend((vivid[step - step % 8], ink), np.array([0.45]))[0] for step, ink in enumerate(inks)]
    return ColourTable([*vivid, *muted, theme.blank], inks + faint, soft + faint)


def colour_indices(
    values: NDArray[Any], low: float, high: float, muted: NDArray[np.bool_]
) -> NDArray[np.uint8]:
    step = np.round(np.clip((np.nan_to_num(values) - low) / (high - low), 0, 1) * (STEPS - 1))
    return np.where(np.isnan(values), BLANK, step + np.where(muted, MUTED, 0)).astype(np.uint8)
