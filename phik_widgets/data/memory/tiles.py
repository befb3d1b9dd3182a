"""Counting very many small tables at once, as a product of indicator matrices.

With a column for each code of several columns, Aᵀ B holds the table of every column of A with every column
of B. A is sparse, so the product only adds up rows of B, which the processor does many counts at a time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from phik_widgets.data.memory.codes import Codes
from phik_widgets.data.memory.parallel import row_chunks, spread
from phik_widgets.data.source import CountBlock

Ints = NDArray[np.int64]

#: The cost grows with the size of the second coding, and past this a plain tally is quicker.
_LARGEST_SIZE = 24
#: The codes down and across one tile, whose counts then stay in the processor's cache.
_TILE_HEIGHT, _TILE_WIDTH = 208, 624
#: Few enough for 16-bit counts.
_ROWS_AT_ONCE = 16_384
#: A cell's number does not depend on its table's height, so tables are padded to share a tile.
_HEIGHT_STEP = 16
_FEWEST_PAIRS, _LEAST_FILLED = 100, 0.3


def _indicator_places(codes: Sequence[Codes], size: int, rows: slice) -> NDArray[np.int32]:
    places = np.stack([column[rows] for column in codes], axis=1, dtype=np.int32)
    places += size * np.arange(len(codes), dtype=np.int32)
    return places


def _sparse_indicators(codes: Sequence[Codes], size: int, rows: slice) -> csc_array[np.uint16]:
    places = _indicator_places(codes, size, rows)
    starts = np.arange(0, places.size + 1, len(codes), dtype=np.int32)
    return csc_array(
        (np.ones(places.size, np.uint16), places.ravel(), starts), (len(codes) * size, len(places))
    )


def _dense_indicators(codes: Sequence[Codes], size: int, rows: slice) -> NDArray[np.uint16]:
    places = _indicator_places(codes, size, rows)
    indicators = np.zeros((len(places), len(codes) * size), np.uint16)
    np.put_along_axis(indicators, places, 1, axis=1)
    return indicators


def _tables(down: Sequence[Codes], height: int, across: Sequence[Codes], width: int) -> NDArray[np.int32]:
    """The table of each column of `down` with each of `across`, by those two and then by their codes."""
    # The cost grows with the width. Codes that no row has, such as those for overflow, are left out.
    low, high = min(int(column.min()) for column in across), max(int(column.max()) for column in across)
    counts = np.zeros((len(down) * height, len(across), width), np.int32)
    step, shifted = max(1, _TILE_HEIGHT // height), [column - low for column in across]
    for rows in row_chunks(len(down[0]), _ROWS_AT_ONCE):
        dense = _dense_indicators(shifted, high - low + 1, rows)
        for start in range(0, len(down), step):
            product = np.asarray(_sparse_indicators(down[start : start + step], height, rows) @ dense)
            part = counts[start * height : (start + step) * height, :, low : high + 1]
            part += product.reshape(part.shape)
    return counts.reshape(len(down), height, len(across), width).swapaxes(1, 2)


def tiles_of(first: Ints, second: Ints, sizes: Ints) -> list[Ints]:
    """Sets of pairs of one width and about one height that nearly fill a rectangle of the matrix."""
    if len(first) < _FEWEST_PAIRS:
        return []
    by_size = np.argsort(sizes, kind="stable")
    place_in_size = np.empty_like(sizes)
    place_in_size[by_size] = np.arange(len(sizes)) - np.searchsorted(sizes[by_size], sizes[by_size])
    band = (place_in_size // np.maximum(_TILE_WIDTH // sizes, 1)) * (_LARGEST_SIZE + 1) + sizes
    small = np.flatnonzero((sizes[second] <= _LARGEST_SIZE) & (sizes[first] <= _TILE_HEIGHT))
    key = band[second[small]] * (_TILE_HEIGHT + 1) + sizes[first[small]] // _HEIGHT_STEP
    order = np.argsort(key, kind="stable")
    return [
        tile
        for tile in np.split(small[order], np.flatnonzero(np.diff(key[order])) + 1)
        if len(tile) >= _FEWEST_PAIRS
        and len(tile) >= _LEAST_FILLED * len(np.unique(first[tile])) * len(np.unique(second[tile]))
    ]


def count_tiles(
    tiles: Sequence[Ints], first: Ints, second: Ints, sizes: Ints, codes: Sequence[Codes]
) -> Iterator[CountBlock]:
    def count(tile: Ints) -> CountBlock:
        down, row = np.unique(first[tile], return_inverse=True)
        across, column = np.unique(second[tile], return_inverse=True)
        height, width = int(sizes[down].max()), int(sizes[across[0]])
        tables = _tables([codes[at] for at in down], height, [codes[at] for at in across], width)
        flat = tables[row, column].reshape(len(tile), -1)
        occupied = flat != 0
        cells = np.broadcast_to(np.arange(height * width, dtype=np.int16), flat.shape)[occupied]
        return CountBlock(tile, occupied.sum(axis=1), cells, flat[occupied])

    return spread(count, tiles, _FEWEST_PAIRS * len(codes[0]))
