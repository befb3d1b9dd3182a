"""Draws a `Shape`: a density or points for two interval columns, or else a histogram in each level."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from phik_widgets.analysis.questions.shape import WIDEST_JUMP, Shape, Side
from phik_widgets.data.coding import Levels
from phik_widgets.data.labels import edge_texts
from phik_widgets.data.round_numbers import roundest
from phik_widgets.display.layout import FONT, GAP, SMALL_FONT, Room, grid_layout, widest
from phik_widgets.display.legend import ColourScale, Key, Legend
from phik_widgets.display.palette import BLANK, STEPS, Theme
from phik_widgets.display.picking import Axes
from phik_widgets.display.picture import Area, CellFills, Panel, Picture, Text, Tooltip
from phik_widgets.display.tables import rows_from_top, tooltip_at_codes
from phik_widgets.display.target_rows import HEADING_HEIGHT, write_column
from phik_widgets.display.text import share_text, shortened
from phik_widgets.errors import display_name, pair_name
from phik_widgets.stats.checks import Floats, Ints

#: Up to so many rows are drawn as points: of two interval columns, and of one level.
_MOST_POINTS, _MOST_POINTS_IN_LEVEL = 1_000, 12
#: The palest colour of a cell that has a row, as a share of the ramp, so that a lone row shows.
_PALEST = 0.2
_AXIS_HEIGHT, _TITLE = 18.0, 16.0
_LOWEST_LEVEL, _TALLEST_LEVEL = 15.0, 110.0
_N_TICKS = 7
#: A bar that is so many times as tall as any other, as a heap of zeros is, is cut off and labelled.
_SPIKE = 4.0


def _ticks(side: Side) -> dict[float, str]:
    """Round values about evenly spread along the axis, by their positions."""
    axis = side.histogram.axis
    if axis.is_short_scale:
        return {
            axis.position(value): str(value) for value in range(math.ceil(axis.low), math.ceil(axis.high))
        }
    spans = [(axis.value(place / _N_TICKS), axis.value((place + 1) / _N_TICKS)) for place in range(_N_TICKS)]
    values = sorted({axis.within(roundest(axis.scale, *span).value) for span in spans if span[0] < span[1]})
    return dict(zip(map(axis.position, values), edge_texts(axis.scale, values), strict=True))


def _axis_labels(side: Side) -> list[tuple[float, str, bool]]:
    """The position and text of each, and whether it is faint: first the inner edges, then the ticks."""
    axis, edges = side.histogram.axis, side.bins.edges
    named = zip(side.edge_positions, edge_texts(axis.scale, edges), strict=True)
    inner = [] if axis.is_short_scale else [(place, text, False) for place, text in named if 0 < place < 1]
    return inner + [(place, text, True) for place, text in _ticks(side).items()]


def _title(side: Side) -> str:
    return display_name(side.bins.column) + (" (tails compressed)" if side.histogram.axis.compressed else "")


def _draw_across(picture: Picture, area: Area, side: Side) -> None:
    """The edges as upright lines, and under them the labels that fit."""
    x = area.left + area.width * np.array(side.edge_positions)
    picture.boxes(x - 0.35, area.top, x + 0.35, area.bottom + 3, picture.theme.faint_ink)
    taken: list[tuple[float, float]] = []
    for place, text, is_faint in _axis_labels(side):
        middle, half = area.left + place * area.width, widest([text]) * SMALL_FONT / 2
        is_clear = all(abs(middle - other) > half + reach + GAP * (1 + is_faint) for other, reach in taken)
        if is_clear and half <= middle <= picture.width - half:
            taken.append((middle, half))
            picture.write(text, middle, area.bottom + 10, SMALL_FONT, "middle", is_faint)


def _draw_down(picture: Picture, area: Area, side: Side) -> None:
    """The edges as level lines, and to their left the labels that fit, and the title."""
    y, faint = area.bottom - area.height * np.array(side.edge_positions), picture.theme.faint_ink
    picture.boxes(area.left - 3, y - 0.35, area.right, y + 0.35, faint)
    taken: list[float] = []
    for place, text, is_faint in _axis_labels(side):
        middle = area.bottom - place * area.height
        is_clear = all(abs(middle - other) > SMALL_FONT + 3 + GAP * is_faint for other in taken)
        if is_clear and widest([text]) * SMALL_FONT <= area.left - _TITLE - GAP:
            taken.append(middle)
            picture.write(text, area.left - GAP, middle, SMALL_FONT, "end", is_faint)
    title = shortened(_title(side), area.height / FONT)
    picture.texts.append(Text(title, 8, area.top + area.height / 2, FONT, faint, angle=-90))


def _merged(side: Side, most: float) -> tuple[Ints, Floats]:
    """The first bar of each of about so many runs of bars, and the positions of the runs' edges."""
    positions = np.array(side.histogram.positions)
    n_bars = len(positions) - 1
    starts = np.arange(0, n_bars, 1 if side.histogram.axis.is_short_scale else math.ceil(n_bars / most))
    return starts, np.append(positions[starts], positions[-1])


def _middles(side: Side) -> Floats:
    return np.convolve(side.histogram.positions, [0.5, 0.5], "valid")


def _draw_points(picture: Picture, x: Floats, y: Floats, counts: Floats) -> None:
    """Draw the rows as points. Rows that coincide make one larger point."""
    picture.circles(x, y, np.minimum(2.2 * np.sqrt(counts), 7.0), picture.theme.accent)


def _density(shape: Shape, down: Side, counts: Floats, area: Area) -> CellFills:
    """Colours that rise with the root of the density, so that a peak does not hide the rest."""
    density, most = counts, 1.3 * math.sqrt(counts.sum())
    # Each turn deals with the first axis, and then puts it last.
    cells = []
    for side in (down, shape.across):
        starts, edges = _merged(side, most)
        density = (np.add.reduceat(density, starts) / np.maximum(np.diff(edges), 1e-3)[:, None]).T
        # Cells are equal and bars may not be. Equal bars get a whole number of cells each.
        n_bars = len(side.histogram.counts)
        size = n_bars * math.ceil((100 if side.histogram.axis.compressed else 64) / n_bars)
        cells.append(np.clip(edges.searchsorted((np.arange(size) + 0.5) / size) - 1, 0, len(starts) - 1))
    occupied = np.sqrt(density[density > 0])
    low, high = occupied.min(), np.quantile(occupied, 0.99)
    shade = _PALEST + (1 - _PALEST) * np.clip((np.sqrt(density) - low) / max(high - low, low), 0, 1)
    colours = np.where(density > 0, np.round(shade * (STEPS - 1)), BLANK).astype(np.uint8)
    return CellFills(area, colours[np.ix_(cells[0][::-1], cells[1])], "sequential")


def _row_codes(shape: Shape) -> Ints:
    """The codes of the rows, from the top.

    Levels that have no order of their own are ranked by their medians, highest first.
    """
    if shape.down is not None:
        return np.arange(shape.down.bins.size)[shape.down.bins.bin_codes][::-1]
    levels, codes = shape.trend.other.coding, shape.trend.other.codes
    assert isinstance(levels, Levels)
    if levels.ordered:
        return codes[rows_from_top(levels, codes)]
    return codes[np.lexsort((-shape.trend.medians_by_level, codes >= levels.other_code))]


def shape_axes(shape: Shape) -> Axes:
    across, labels = shape.across.bins, (shape.table.y if shape.is_transposed else shape.table.x).labels
    rows = [labels[code] for code in _row_codes(shape).tolist()]
    return Axes(rows, across.labels[across.bin_codes], shape.is_transposed)


def _tooltip(shape: Shape, row_codes: list[int], row: int, column: int) -> Tooltip:
    codes = row_codes[row], shape.across.bins.bin_codes.start + column
    tooltip = tooltip_at_codes(shape.table.transposed if shape.is_transposed else shape.table, *codes)
    if shape.down is not None:
        return tooltip
    median = shape.trend.medians_by_level[shape.trend.other.places[codes[0]]].item()
    scale = shape.across.bins.scale
    [text] = edge_texts(scale, [median if scale.kind == "number" else round(median)])
    return tooltip._replace(lines=[*tooltip.lines, ("median of this level", f"about {text}")])


def _panel(shape: Shape, area: Area) -> Panel:
    """The cells of the pair's table, where they lie between the edges."""
    codes, columns = _row_codes(shape).tolist(), shape.across.edge_positions
    rows = [1 - place for place in reversed(shape.down.edge_positions)] if shape.down else []
    describe = partial(_tooltip, shape, codes)
    return Panel(area, len(codes), len(columns) - 1, describe, lambda *cell: cell, edges=(rows, columns))


def _draw_cloud(picture: Picture, shape: Shape, down: Side, height: float) -> tuple[Area, Legend]:
    theme, counts = picture.theme, shape.counts()
    has_points = counts.sum() <= _MOST_POINTS
    scale = None if has_points else ColourScale("rows", "few", "many", "sequential")
    median = Key(f"median {display_name(down.bins.column)}", "line", theme.contrast)
    legend = Legend([scale, median, Key("bin edge", "rule", theme.faint_ink)], picture.width)
    # The room depends on the ticks alone, so that the figure stays put while an edge is dragged.
    left = _TITLE + min((widest([*_ticks(down).values()]) + 1.8) * SMALL_FONT, 0.3 * picture.width) + GAP
    area = Area(left, 8, picture.width - left - 10, height - legend.height - _AXIS_HEIGHT - _TITLE - 8)
    if has_points:
        row, column = np.nonzero(counts)
        x, y = _middles(shape.across)[column], _middles(down)[row]
        _draw_points(picture, area.left + area.width * x, area.bottom - area.height * y, counts[row, column])
    else:
        picture.cells = _density(shape, down, counts, area)
    _draw_down(picture, area, down)
    _draw_across(picture, area, shape.across)
    along, up = shape.median_line()
    x, y = area.left + area.width * along, area.bottom - area.height * up
    joined = np.flatnonzero(np.abs(np.diff(up)) <= WIDEST_JUMP)[:, None] + np.arange(2)
    picture.polygons(x[joined], y[joined], theme.contrast, filled=False)
    picture.circles(x, y, 2.5, theme.contrast)
    middle, room = area.left + area.width / 2, area.width / FONT
    bottom = area.bottom + _AXIS_HEIGHT + _TITLE / 2
    picture.write(shortened(_title(shape.across), room), middle, bottom, FONT, "middle", faint=True)
    return area, legend


def _draw_histogram(picture: Picture, side: Side, counts: Floats, area: Area) -> None:
    """One level's rows, as tall as the area at their densest."""
    if counts.sum() <= _MOST_POINTS_IN_LEVEL:
        x = area.left + area.width * _middles(side)[counts > 0]
        _draw_points(picture, x, np.full(len(x), area.top + area.height / 2), counts[counts > 0])
        return
    starts, edges = _merged(side, max(20, 2.5 * math.sqrt(counts.sum())))
    sizes = np.add.reduceat(counts, starts)
    density = sizes / np.maximum(np.diff(edges), 1e-3)
    peak = int(density.argmax())
    top, runner_up = density[peak], np.delete(density, peak).max(initial=0)
    if 0 < _SPIKE * runner_up < top and area.height > 3 * SMALL_FONT and len(sizes) > _N_TICKS:
        top, is_left = 2 * runner_up, bool(edges[peak] < 0.5)
        x = area.left + area.width * edges[peak + is_left] + (GAP if is_left else -GAP)
        words = f"{share_text(sizes[peak] / sizes.sum())} of rows, cut off"
        picture.write(words, x, area.top + SMALL_FONT / 2, SMALL_FONT, "start" if is_left else "end", True)
    heights = np.where(density > 0, np.clip(area.height * density / top, 1.2, area.height), 0)
    outline = np.concatenate([[0], heights.repeat(2), [0]])
    picture.polygons(area.left + area.width * edges.repeat(2), area.bottom - outline, picture.theme.bar)


def _draw_levels(picture: Picture, shape: Shape, height: float) -> tuple[Area, Legend]:
    theme, levels, across = picture.theme, shape.trend.other, shape.across
    places = levels.places[_row_codes(shape)]
    counts = shape.counts()[places]
    sizes = [f"{size:,.0f}" for size in counts.sum(axis=1).tolist()]
    keys = [Key("rows, scaled to each level", "box", theme.bar), Key("median", "rule", theme.contrast)]
    legend = Legend([*keys, Key("bin edge", "rule", theme.faint_ink)], picture.width)
    heading = "weight" if shape.table.is_weighted else "n"
    room = Room(
        picture.width,
        height - legend.height,
        display_name(levels.coding.column),
        _title(across),
        right=widest([*sizes, heading]) * SMALL_FONT + 2 * GAP,
        under=_AXIS_HEIGHT,
        heading=HEADING_HEIGHT,
        lowest_cell=_LOWEST_LEVEL,
        tallest_cell=_TALLEST_LEVEL,
    )
    layout = grid_layout([levels.label(place) for place in places], [], room)
    area, pitch = layout.areas[0], layout.cell_height
    bottoms = area.top + pitch * np.arange(1, len(places) + 1)
    picture.boxes(area.left, bottoms - 0.5, area.right, bottoms + 0.5, theme.rule)
    for own, bottom in zip(counts, bottoms.tolist(), strict=True):
        _draw_histogram(picture, across, own, area._replace(top=bottom - 0.85 * pitch, height=0.85 * pitch))
    _draw_across(picture, area, across)
    x = area.left + area.width * across.positions(shape.trend.medians_by_level[places].tolist())
    picture.boxes(x - 1.25, bottoms - 0.85 * pitch, x + 1.25, bottoms, theme.contrast)
    layout.write_labels(picture)
    write_column(picture, sizes, picture.width - 3, area, SMALL_FONT, faint=True)
    picture.write(heading, picture.width - 3, area.top - HEADING_HEIGHT / 2, SMALL_FONT, "end", faint=True)
    return area, legend


def shape_picture(shape: Shape, width: float, height: float, theme: Theme) -> Picture:
    """The rows under a pair's bins. Taller than `height` where the levels need it."""
    picture = Picture(f"{pair_name((shape.table.x.column, shape.table.y.column))}: shape", theme, width)
    if shape.down is None:
        area, legend = _draw_levels(picture, shape, height)
    else:
        area, legend = _draw_cloud(picture, shape, shape.down, height)
    picture.panels.append(_panel(shape, area))
    return legend.finish(picture, math.ceil(area.bottom + _AXIS_HEIGHT + _TITLE))
