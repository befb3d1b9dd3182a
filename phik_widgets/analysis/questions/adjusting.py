"""The adjusted answers of a screen or a report. Moving one column's edge leaves the others' standing."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions.effects import Effect, effect_of, ranked
from phik_widgets.analysis.questions.level_rates import LevelRates, adjusted_for_text, level_rates
from phik_widgets.analysis.questions.target_model import TargetModel
from phik_widgets.analysis.questions.target_rows import Quantity
from phik_widgets.analysis.settings.request import Request
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.errors import DataError
from phik_widgets.stats.false_discovery import CHANCE_Q

Answer = TypeVar("Answer")
#: The name of the open pair's `LevelRates` among the answers of the results.
OPEN_RATES = "rates"
#: The columns whose levels are worked out for a sentence: the clearest, and the clearest of those that fade.
_MOST_DESCRIBED, _MOST_FADED_DESCRIBED = 5, 3
_NO_BEARING = {"measure": "phik", "noise_c": 0.0, "noise_correction": True, "z_threshold": 3.0}


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Every other column against the target, by falling adjusted Z."""

    quantity: Quantity
    #: In words. Empty if nothing is adjusted for.
    adjusted_for: str
    notes: Sequence[Diagnostic]
    effects: Sequence[Effect] = ()
    #: The columns that count as findings once adjusted, and those that have a clear Z only alone.
    clear: Sequence[Effect] = ()
    faded: Sequence[Effect] = ()
    rates: Mapping[Hashable, LevelRates] = field(default_factory=dict)


class Adjusting:
    """Answers about these columns. The rows are fetched only for one that is not remembered."""

    def __init__(self, run: SettingsRun, request: Request, columns: Sequence[Hashable]) -> None:
        self._run, self._request = run, request
        self._codings = {column: run.coding_of(column) for column in columns}
        # An adjusting number enters as a spline, whatever its bins.
        settings = replace(run.settings, bins=2, bins_chosen_on=None, quantile=False).updated(_NO_BEARING)
        kinds = [isinstance(coding, Bins) for coding in run.codings]
        self._key = settings, kinds, run.coding_of(request.target), request.adjust_for, request.level

    @cached_property
    def _model(self) -> TargetModel:
        request = self._request
        return TargetModel(
            self._run, request.target, request.adjust_for, request.level, self._codings.values()
        )

    def _remembered(self, purpose: str, coding: Coding | None, compute: Callable[[], Answer]) -> Answer:
        cache, slot, key = self._run.caches.evidence, (purpose, coding and coding.column), (self._key, coding)
        found: Answer = cache.get(slot, key) or cache.put(slot, key, compute())
        return found

    def effect(self, column: Hashable) -> Effect:
        coding = self._codings[column]
        return self._remembered("effect", coding, lambda: effect_of(self._model, coding))

    def rates(self, column: Hashable) -> LevelRates | None:
        """Return None for a column with one level, or too many. A fault in the rows themselves raises."""
        coding, effect, is_all = self._codings[column], self.effect(column), self._request.adjust_for is ...
        with suppress(DataError):
            return self._remembered("rates", coding, lambda: level_rates(self._model, coding, effect, is_all))
        return None

    def _about_model(self) -> Adjustment:
        model, is_all = self._model, self._request.adjust_for is ...
        adjusted_for = (
            "all other columns" if is_all and model.terms else adjusted_for_text([*model.terms], False)
        )
        return Adjustment(model.rows.quantity, adjusted_for, model.notes())

    def adjustment(self) -> Adjustment:
        run, found = self._run, []
        steps, threshold = (
            len(self._codings) + _MOST_DESCRIBED + _MOST_FADED_DESCRIBED,
            run.settings.z_threshold,
        )
        activity = "Working out rates" if self._request.adjust_for is None else "Adjusting"
        for step, column in enumerate(self._codings):
            run.progress(activity, step / steps)
            found.append(self.effect(column))
        effects = ranked(found)
        clear = [effect for effect in effects if effect.z >= threshold and effect.q <= CHANCE_Q]
        faded = [effect for effect in effects if effect.z_alone >= threshold and not effect.z >= threshold]
        faded.sort(key=lambda effect: -effect.z_alone)
        rates = {}
        for step, effect in enumerate([*clear[:_MOST_DESCRIBED], *faded[:_MOST_FADED_DESCRIBED]], len(found)):
            run.progress(activity, step / steps)
            if (own := self.rates(effect.column)) is not None:
                rates[effect.column] = own
        whole = self._remembered("adjustment", None, self._about_model)
        return replace(whole, effects=effects, clear=clear, faded=faded, rates=rates)
