"""The tabs of the open pair that have a figure of their own. To add one, add a `PairView` to `PAIR_VIEWS`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from phik_widgets.analysis.questions.shape import Shape, has_shape, shape_of
from phik_widgets.analysis.session.results import Results
from phik_widgets.display.palette import Theme
from phik_widgets.display.picking import Axes
from phik_widgets.display.picture import Picture
from phik_widgets.display.shape import shape_axes, shape_picture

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
    #: All that the figure shows, or None until that is worked out. It is drawn again when this is unequal.
    content: Callable[[Results], Content | None]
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
PAIR_VIEWS: dict[str, PairView[Any]] = {view.mode: view for view in (SHAPE,)}
