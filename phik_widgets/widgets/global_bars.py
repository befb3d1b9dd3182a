"""Global φK as a bar for each column."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.settings.keywords import given, takes_settings
from phik_widgets.display.bars import bar_picture
from phik_widgets.display.picture import Tooltip
from phik_widgets.display.text import fixed
from phik_widgets.model.model import ModelKeywords
from phik_widgets.model.state import State
from phik_widgets.sharing.slide import Heading
from phik_widgets.widgets.bar import Bar, Text
from phik_widgets.widgets.boxes import box
from phik_widgets.widgets.duplicates import Duplicates
from phik_widgets.widgets.plot import Plot, Saveable
from phik_widgets.widgets.view import View

_HEIGHT, _LOWEST = 430, 260
_NEAR_DUPLICATE = 0.985
_HEADING = "How well do all the other columns account for each one?"


@takes_settings
class GlobalCorrelations(Saveable, View):
    """Global φK of each column, highest first, and the columns that determine others.

    A column whose φK with a single other is near 1 comes last, with that column's name.

    Parameters
    ----------
    data : frame, path or PhikModel
        The table, or a model to share with other widgets.

    Attributes
    ----------
    model : PhikModel
        The settings and the results.
    figure : bqplot.Figure
        What `save_png` and `save_svg` download.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> bars = pw.GlobalCorrelations(pw.datasets.car_insurance())
    >>> len(bars.model.wait().global_phik)
    5
    >>> bars.close()
    """

    _shows_notes = True

    def __init__(self, data: Any, **settings: Unpack[ModelKeywords]) -> None:
        super().__init__(data, **given(**settings))
        self._plot, self._footer = Plot(self._redraw), Bar("phik-footer")
        self._duplicates = Duplicates(self._live, self._redraw)
        heading = Bar("phik-list")
        heading.show(Text(_HEADING, style="phik-section"))
        bars = box([self._plot.widget], "phik-scroll")
        self._start([self._duplicates, heading, bars, self._footer], "phik-global")
        self._live.look(wants_story=True)

    def _follow(self, state: State) -> None:
        self._duplicates.follow(state)

    def _heading(self) -> Heading:
        assert self._drawn is not None
        notes = (note.text for note in self._drawn.notes if note.kind == "global_phik")
        return Heading("Global φK", ["global"], _HEADING, " ".join(notes))

    def _draw(self, results: Results) -> None:
        plot, every_name, unsorted = self._plot, results.names, results.global_phik.to_numpy()
        # A duplicate alone puts a column at 1, and a wall of those would hide the bars that say something.
        pairs = np.nan_to_num(results.phik.to_numpy()) - np.eye(len(unsorted))
        has_twin = pairs.max(axis=1) >= _NEAR_DUPLICATE
        order = np.lexsort((-unsorted, has_twin))
        twins = [f"by {every_name[pairs[index].argmax()]} alone" for index in order if has_twin[index]]
        names, values = [every_name[index] for index in order], unsorted[order]

        def describe(row: int) -> Tooltip:
            return Tooltip(names[row], [("global φK", fixed(values[row], 4))])

        height = plot.fitted(_HEIGHT, _LOWEST)
        plot.show(bar_picture("Global φK", names, values, plot.width, height, plot.theme, describe, twins))
        remarks = ["Global φK, from 0 to 1."]
        if twins:
            remarks.append(f"The last {len(twins):,} are accounted for by a single column.")
        if results.global_phik.attrs["regularised"]:
            remarks.append("Regularised: see the notes.")
        else:
            remarks += [note.text for note in results.notes if note.kind == "global_phik"]
        self._footer.show(Text(" ".join(remarks), style="phik-caption"), self._save_buttons())
