"""The settings by the names of their controls, for a reader who has the screen and no Python."""

from __future__ import annotations

from typing import Any

from phik_widgets.analysis.settings.declarations import MEASURE_NAMES
from phik_widgets.data.opening import READER_OPTIONS
from phik_widgets.diagnostic import Keyword
from phik_widgets.errors import plain_name, some_of

#: A setting that is not listed goes by its own name, as "Survey weights" does.
_LABELS = {
    "by": "Split by",
    "z_threshold": "Z ≥",
    "quantile": "Quantile bins",
    "columns": "Analyse",
    "interval_cols": "Kind",
    "where": "Filter",
    "where_not": "Filter",
    "missing_values": "Counts as missing",
    "dropna": "Keep missing values",
    "drop_underflow": "Keep underflow",
    "drop_overflow": "Keep overflow",
    "max_categories": "Max levels",
}
_UNDER_MORE = {
    *("quantile", "columns", "interval_cols", "missing_values", "dropna", "drop_underflow", "drop_overflow"),
    *("max_categories", "subject", "time", "survey_weights", "exposure"),
    *("method", "order", "noise_correction"),
}


def control_label(setting: str) -> str:
    """The label of the control for a setting or a reader's option."""
    if setting in READER_OPTIONS:
        return READER_OPTIONS[setting].label
    return _LABELS.get(setting) or setting.replace("_", " ").capitalize()


def as_entered(value: Any) -> str:
    """A setting's value as it is typed or picked."""
    if isinstance(value, list | tuple):
        return ", ".join(map(as_entered, value))
    if isinstance(value, dict):
        named = [column for column in value if column is not ...]
        return some_of(len(named), lambda i: f"{as_entered(value[named[i]])} for {plain_name(named[i])}")
    return f"{value:.10g}" if isinstance(value, float) else MEASURE_NAMES.get(value, plain_name(value))


def as_control(keyword: Keyword) -> str:
    """The `Spelling` of a setting on screen."""
    setting, value = keyword
    if setting == "whole_matrix":
        return "Opening the matrix"
    if setting == "dropna" and isinstance(value, dict):
        return "“More → Count blanks”"
    control = f"“{'More → ' if setting in _UNDER_MORE else ''}{control_label(setting)}”"
    return control if value is ... or isinstance(value, bool) else f"{control} as {as_entered(value)}"
