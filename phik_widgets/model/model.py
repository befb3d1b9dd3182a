"""`PhikModel`: one table, its settings and its live results."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import EllipsisType
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack

import pandas as pd
from traitlets import All, HasTraits

from phik_widgets.analysis.pairs.contingency import Contingency
from phik_widgets.analysis.pairs.opened import OpenTable, split_keywords
from phik_widgets.analysis.settings.declarations import DECLARATIONS
from phik_widgets.analysis.settings.keywords import SettingKeywords, given, takes_settings
from phik_widgets.analysis.settings.request import EXPLORER_DEFAULTS
from phik_widgets.data.opening import READER_OPTIONS
from phik_widgets.errors import suggestion
from phik_widgets.model import settings_file
from phik_widgets.model.code import as_code
from phik_widgets.model.failures import failures_deferred, guarded
from phik_widgets.model.live import HasLiveAnalysis, LiveAnalysis
from phik_widgets.model.observers import OrderedObserver
from phik_widgets.model.state import State
from phik_widgets.model.traits import Input, Output, result, setting


class ModelKeywords(SettingKeywords, total=False):
    """The keywords of the model and of every widget."""

    target: Hashable | None
    adjust_for: Iterable[Hashable] | EllipsisType | None
    level: Hashable | None
    by: Hashable | None
    whole_matrix: bool
    pair: tuple[Hashable, Hashable] | None
    order: Literal["data", "cluster"]


class ChangeKeywords(ModelKeywords, total=False):
    selected_cell: tuple[str | None, ...] | None


class _DefaultName(str):
    """The default of `frame_name`, which can be told from a "df" that the caller asks for."""


_NO_NAME_GIVEN = _DefaultName("df")

if TYPE_CHECKING:

    def _given(
        *,
        target: Any = None,
        adjust_for: Any = None,
        level: Any = None,
        by: Any = None,
        whole_matrix: Any = False,
        pair: Any = None,
        order: Any = "data",
        **settings: Any,
    ) -> dict[str, Any]:
        """Adds the model's own keywords to those that Jedi finds in `given`."""
        return given(**settings)

else:
    _given = given


@takes_settings
class PhikModel(HasTraits, HasLiveAnalysis):
    """A table's φK analysis, recomputed in the background whenever a setting changes.

    Every setting is a trait that can be assigned, observed and linked. Results are read-only traits.
    They are None at first, and keep their last value while `stale` is True. Their observers are called
    on the background thread. With `target` or `by`, the model starts on ``bins="auto"`` and
    ``measure="matched_phi"``, unless those are given.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.

    Attributes
    ----------
    phik, matched_phi, significance : DataFrame
        The strength of each pair by either measure, from 0 to 1, and its Z.
    global_phik : Series
        How well the other columns together account for each one.
    contingency : Contingency
        The table of the open pair.
    selected_cell : tuple of str or None
        A row label and a column label of that table, then perhaps the label of a group. None in place of a
        label stands for all. It can be assigned.
    selected_rows : frame
        The rows in that cell.
    notes : tuple of str
        What was left out or merged, and which numbers need care.
    busy, stale : bool
        Whether work is under way, and whether the results are of earlier settings.
    progress : float
        How far the present stage of the work is, from 0 to 1.
    error : Exception or None
        Why the last work stopped, if it did.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> model = pw.PhikModel(pw.datasets.car_insurance(), bins=5)
    >>> model.wait().pair
    ('mileage', 'car_size')
    >>> model.target = "area"
    >>> model.wait().pair
    ('car_color', 'area')
    """

    bins = setting("bins")
    bins_chosen_on = setting("bins_chosen_on")
    quantile = setting("quantile")
    measure = setting("measure")
    interval_cols = setting("interval_cols")
    columns = setting("columns")
    where = setting("where")
    where_not = setting("where_not")
    missing_values = setting("missing_values")
    level_order = setting("level_order")
    date_cols = setting("date_cols")
    select_many = setting("select_many")
    noise_c = setting("noise_c")
    noise_correction = setting("noise_correction")
    sampling = setting("sampling")
    method = setting("method")
    n_simulations = setting("n_simulations")
    seed = setting("seed")
    z_threshold = setting("z_threshold")
    dropna = setting("dropna")
    drop_underflow = setting("drop_underflow")
    drop_overflow = setting("drop_overflow")
    max_categories = setting("max_categories")
    weights = setting("weights")
    subject = setting("subject")
    time = setting("time")
    differences = setting("differences")
    survey_weights = setting("survey_weights")
    exposure = setting("exposure")
    CI_method = setting("CI_method")

    target: Input[Hashable | None] = setting("target")
    adjust_for: Input[list[Hashable] | EllipsisType | None] = setting("adjust_for")
    level: Input[Hashable | None] = setting("level")
    by: Input[Hashable | None] = setting("by")
    whole_matrix: Input[bool] = setting("whole_matrix")
    pair: Input[tuple[Hashable, Hashable] | None] = setting("pair")
    order: Input[str] = setting("order")
    selected_cell: Input[tuple[str | None, ...] | None] = Input(
        lambda state: state.selection.levels, "The row label and column label of a cell of the open pair."
    )

    phik: Output[pd.DataFrame] = result("phik", "The φK matrix of the usable columns.")
    matched_phi: Output[pd.DataFrame] = Output(
        lambda state: None if state.results is None else state.results.matched.value,
        "The matched φ matrix; NaN until a pair is worked out.",
    )
    significance: Output[pd.DataFrame] = result("significance", "Z of each pair; NaN until it is tested.")
    global_phik: Output[pd.Series[float]] = result("global_phik", "Global φK of each usable column.")
    contingency: Output[Contingency | None] = result("contingency", "The table of the open pair.")
    notes: Output[tuple[str, ...]] = Output(
        lambda state: tuple(str(note.text) for note in state.results.notes) if state.results else (),
        "What was left out or merged, and which numbers need care.",
    )
    selected_rows: Output[Any] = Output(
        lambda state: state.selection, "The rows in `selected_cell`.", lambda selection: selection.rows
    )
    busy: Output[bool] = Output(lambda state: state.busy, "Whether work is under way.")
    stale: Output[bool] = Output(lambda state: state.stale, "Whether the results are of earlier settings.")
    progress: Output[float] = Output(lambda state: state.progress, "How far the present stage is, 0 to 1.")
    error: Output[Exception | None] = Output(
        lambda state: state.error, "Why the last work stopped, if it did."
    )

    #: Until then, a click on a cell need not fetch its rows, which for a large table takes a while.
    _rows_are_observed = False
    #: A subclass's methods under `@observe`, which traitlets registers before there is a state.
    _early_observers: tuple[tuple[Any, Any, Any], ...] = ()

    def __init__(self, data: Any, **settings: Unpack[ModelKeywords]) -> None:
        super().__init__()
        reader_options, keywords = split_keywords(_given(**settings))
        self._live = LiveAnalysis(OpenTable(data, reader_options), self._announce)
        self._live.data, self._live.reader_options = data, reader_options
        if isinstance(data, str | os.PathLike):
            self._live.file = str(Path(data).expanduser().absolute())
        for handler, names, kind in self._early_observers:
            self.observe(handler, names, kind)
        self._live.start(EXPLORER_DEFAULTS.applied_to(keywords))

    def __setattr__(self, name: str, value: Any) -> None:
        is_new = not name.startswith("_") and not hasattr(type(self), name)
        if is_new and (hint := suggestion(name, [*DECLARATIONS, "pair", "target", "adjust_for"])):
            raise TypeError(f"{name!r} is not a setting.{hint}")
        super().__setattr__(name, value)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def observe(self, handler: Any, names: Any = All, type: Any = "change") -> None:
        """Call the handler when these traits change, as for any `traitlets.HasTraits`.

        It hears of each trait's changes in order, one call at a time, and ends on the model's value.
        """
        listed = [names] if names is All or isinstance(names, str) else list(names)
        if not hasattr(self, "_live"):
            self._early_observers += ((handler, listed, type),)
            return
        observed = {name: trait for name, trait in self._outputs().items() if All in listed or name in listed}
        self._rows_are_observed |= "selected_rows" in observed
        self._live.keep_alive(self)
        super().observe(OrderedObserver(handler, observed, self._live.state), listed, type)

    @contextmanager
    def hold_trait_notifications(self) -> Iterator[None]:
        """Tell the observers only when the block ends, as for any `traitlets.HasTraits`."""
        with failures_deferred(raise_first=True), super().hold_trait_notifications():
            yield

    def update(self, **settings: Unpack[ChangeKeywords]) -> None:
        """Change several settings at once, with one recomputation. A bad value changes none of them."""
        if late := sorted(settings.keys() & READER_OPTIONS.keys()):
            raise TypeError(
                f"{late[0]} says how to read a file, which is done already. Make a new model with it."
            )
        self._live.update(_given(**settings))

    def refresh(self) -> None:
        """Try again after a failure or `cancel`. Work that was finished is not repeated."""
        self._live.refresh()

    def cancel(self) -> None:
        """Stop the work under way. The results stay as they are, and `wait` raises CancelledError."""
        self._live.cancel()

    def wait(self, timeout: float | None = None) -> Self:
        """Return once the results match the settings. If the work failed, raise its error."""
        self._live.wait(timeout)
        return self

    def close(self) -> None:
        """Stop the worker and free the caches. The last results can still be read."""
        self._live.close()

    def save_settings(self, path: str | os.PathLike[str]) -> None:
        """Write the settings, target, groups and open pair to a JSON file. It holds no rows."""
        settings_file.save(path, self._live.state.request)

    def load_settings(self, path: str | os.PathLike[str]) -> None:
        """Take over what `save_settings` wrote. A bad file, or one that does not fit, changes nothing."""
        self.update(**self._live.settings_in(path, os.fspath(path)))

    def to_code(self, frame_name: str = _NO_NAME_GIVEN) -> str:
        """Python that reproduces the present numbers from a frame of that name.

        Given no name, the script reads the model's file, or uses the frame's own name in the notebook.
        Failing both, its first line says which table it needs.
        """
        return as_code(self._live, None if frame_name is _NO_NAME_GIVEN else frame_name)

    def _outputs(self) -> dict[str, Output[Any]]:
        return {name: trait for name, trait in self.traits().items() if isinstance(trait, Output)}

    def _announce(self, old: State, new: State) -> None:
        for name, trait in self._outputs().items():
            if name != "selected_rows" or self._rows_are_observed:
                guarded(self._announce_trait, trait, trait.read(old), trait.read(new))

    def _announce_trait(self, trait: Output[Any], old: object, new: object) -> None:
        if trait.differs(old, new):
            self.notify_change(trait.change(self, old, new))
