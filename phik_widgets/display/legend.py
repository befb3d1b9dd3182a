"""The key under a figure. Its entries flow onto more lines where one is too short."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from phik_widgets.display.layout import GAP
from phik_widgets.display.palette import STEPS, Ramp, colour_table
from phik_widgets.display.picture import Picture, Shapes
from phik_widgets.display.text import shortened, width_in_ems

_FONT, _LINE_HEIGHT = 11.0, 18.0
_BETWEEN, _SYMBOL, _SCALE = 14.0, 14.0, 64.0
_SCALE_STEPS = 16


@dataclass(frozen=True)
class Key:
    """Words, after a small picture of what they explain."""

    text: str
    symbol: Literal["doubt", "interval", "rule", "box", "line", "frame", "rises", "falls"] | None = None
    colour: str = ""

    @property
    def width(self) -> float:
        return width_in_ems(self.text) * _FONT + (_SYMBOL + 4 if self.symbol else 0)

    def draw(self, picture: Picture, x: float, y: float) -> None:
        match self.symbol:
            case "doubt":
                picture.doubt_marks(x + 4, y - 4.5, 9)
            case "interval":
                picture.intervals([x], [x + _SYMBOL], [y], 3)
            case "rule":
                picture.boxes(x + _SYMBOL - 3, y - 6, x + _SYMBOL - 1.5, y + 6, self.colour)
            case "box":
                picture.boxes(x, y - 4, x + _SYMBOL, y + 4, self.colour)
            case "frame":
                corners = np.array([[4, 13, 13, 4, 4], [-4.5, -4.5, 4.5, 4.5, -4.5]])
                picture.polygons(x + corners[0], y + corners[1], picture.theme.contrast, filled=False)
            case "rises":
                picture.slopes(x + 10, y, 1, 3.5, picture.theme.accent)
            case "falls":
                picture.slopes(x + 10, y, -1, 3.5, picture.theme.ink)
            case "line":
                picture.boxes(x, y - 1, x + _SYMBOL, y + 1, self.colour)
        start = x + (_SYMBOL + 4 if self.symbol else 0)
        picture.write(shortened(self.text, (picture.width - start) / _FONT), start, y, _FONT, "start", True)


@dataclass(frozen=True)
class ColourScale:
    quantity: str
    low: str
    high: str
    ramp: Ramp

    @property
    def _before(self) -> str:
        return f"{self.quantity}\u2002{self.low}"

    @property
    def width(self) -> float:
        return width_in_ems(self._before + self.high) * _FONT + _SCALE + 2 * GAP

    def draw(self, picture: Picture, x: float, y: float) -> None:
        room = picture.width - x - _SCALE - 2 * GAP - width_in_ems(self.high) * _FONT
        before = self._before if self.width <= picture.width else shortened(self._before, room / _FONT)
        start = x + width_in_ems(before) * _FONT + GAP
        fills = colour_table(picture.theme, self.ramp).fills
        # Each step lies over the rest of the last, so that no seam shows between them.
        right, top, bottom = start + _SCALE, y - 4, y + 4
        for step, index in enumerate(np.linspace(0, STEPS - 1, _SCALE_STEPS).round().astype(int)):
            left = start + _SCALE * step / _SCALE_STEPS
            corners = np.array([[(left, top), (right, top), (right, bottom), (left, bottom)]])
            picture.shapes.append(Shapes(corners, fills[index], True))
        picture.write(before, start - GAP, y, _FONT, "end", faint=True)
        picture.write(self.high, start + _SCALE + GAP, y, _FONT, "start", faint=True)


Entry = Key | ColourScale


class Legend:
    def __init__(self, entries: Sequence[Entry | None], width: float) -> None:
        self._lines: list[list[Entry]] = []
        for entry in filter(None, entries):
            if not self._lines or self._width_of([*self._lines[-1], entry]) > width:
                self._lines.append([])
            self._lines[-1].append(entry)
        self.height = _LINE_HEIGHT * len(self._lines) + 2

    @staticmethod
    def _width_of(line: list[Entry]) -> float:
        return sum(entry.width for entry in line) + _BETWEEN * (len(line) - 1)

    def finish(self, picture: Picture, top: float) -> Picture:
        """Draw the legend, and end the picture there. Centred, it stays put when labels above it change."""
        for number, line in enumerate(self._lines):
            x = max(0.0, (picture.width - self._width_of(line)) / 2)
            for entry in line:
                entry.draw(picture, x, top + 1 + (number + 0.5) * _LINE_HEIGHT)
                x += entry.width + _BETWEEN
        picture.height = top + self.height
        return picture
