"""The tabs of the open pair that have a figure of their own. To add one, add a `PairView` to `PAIR_VIEWS`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

from phik_widgets.analysis.questions.adjusting import OPEN_RATES
from phik_widgets.analysis.questions.interactions import OPEN_CELLS
from phik_widgets.analysis.questions.level_rates import MOST_LEVELS, LevelRates
from phik_widgets.analysis.questions.sentences.adjusted import verdict
from phik_widgets.analysis.questions.shape import Shape, has_shape, shape_of
from phik_widgets.analysis.session.results import Results
from phik_widgets.display.level_rates import rates_axes, rates_picture
from phik_widgets.display.palette import Theme
from phik_widgets.display.picking import Axes
from phik_widgets.display.picture import Picture
from phik_widgets.display.shape import shape_axes, shape_picture
from phik_widgets.display.target_cells import ShownCells

Content = TypeVar("Content")
#: Each level has a histogram, and a browser would take seconds over more.
_MOST_LEVELS = 200


@dataclass(frozen=True)
class PairView(Generic[Content]):
    """A value of `ContingencyTable.mode`, with its tab and its figure."""

    mode: str
    label: str
    tip: str
    #: Whether the open pair has this tab. It must be known from the first results, or the tabs would jump.
    applies: Callable[[Results], bool]
    #: All that the figure shows, or why there is none, or None until that is worked out. It is drawn again
    #: when this is unequal.
    content: Callable[[Results], Content | str | None]
    #: Takes the width, and the height to aim for.
    picture: Callable[[Content, float, float, Theme], Picture]
    #: Stands above the figure, in place of the table's sentence.
    sentence: Callable[[Content], str] | None = None
    #: The levels down and across, if a click on the picture's panels should select rows.
    axes: Callable[[Content], Axes] | None = None


def _has_shape(results: Results) -> bool:
    """Whether the pair has the tab. A shape pools the rows, so a split pair has none."""
    return results.table is not None and results.groups is None and has_shape(results.table, _MOST_LEVELS)


def _shape(results: Results) -> Shape | None:
    if results.table is None:
        return None
    return shape_of(results.table, results.target, results.histograms, results.trends)


SHAPE = PairView(
    "shape",
    "Shape",
    "The rows under the bins. Drag an edge to move it",
    _has_shape,
    _shape,
    shape_picture,
    axes=shape_axes,
)


class ShownRates(NamedTuple):
    rates: LevelRates
    threshold: float
    is_transposed: bool

    def sentence(self) -> str:
        return " ".join([verdict(self.rates, self.threshold), *(note.text for note in self.rates.notes)])


def _has_rates(results: Results) -> bool:
    view = results.target_view if results.request.has_model and results.groups is None else None
    return view is not None and len(view.codes) <= MOST_LEVELS


def _rates(results: Results) -> ShownRates | None:
    rates = results.answers.get(OPEN_RATES)
    return rates and ShownRates(rates, results.settings.z_threshold, results.pair[0] == results.target)


RATES: PairView[ShownRates] = PairView(
    "rates",
    "Rates",
    "The target in each bin or level, raw and adjusted, with 95% intervals",
    _has_rates,
    _rates,
    lambda shown, *room: rates_picture(shown.rates, *room),
    ShownRates.sentence,
    lambda shown: rates_axes(shown.rates, shown.is_transposed),
)


def _has_target_cells(results: Results) -> bool:
    is_beside_target = results.target is not None and results.target not in results.pair
    return is_beside_target and results.table is not None and results.groups is None


def _target_cells(results: Results) -> ShownCells | str | None:
    cells = results.answers.get(OPEN_CELLS)
    return (
        cells if cells is None or isinstance(cells, str) else ShownCells(cells, results.settings.z_threshold)
    )


TARGET_IN_CELLS: PairView[ShownCells] = PairView(
    "target_cells",
    "Target",
    "The target in each cell of this pair",
    _has_target_cells,
    _target_cells,
    ShownCells.rate_picture,
    ShownCells.verdict,
    ShownCells.axes,
)
INTERACTION = replace(
    TARGET_IN_CELLS,
    mode="interaction",
    label="Interaction",
    tip="The target in each cell, over what the columns predict separately",
    picture=ShownCells.interaction_picture,
)
PAIR_VIEWS: dict[str, PairView[Any]] = {
    view.mode: view for view in (RATES, TARGET_IN_CELLS, INTERACTION, SHAPE)
}
