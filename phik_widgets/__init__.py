"""See how the columns of a table depend on each other, with the φK correlation coefficient.

The method is by M. Baak, R. Koopman, H. Snoek and S. Klous (arXiv:1811.11440).
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from phik_widgets import datasets, stats
from phik_widgets.analysis.pairs.contingency import Contingency
from phik_widgets.api.adjusting import by_level, effects
from phik_widgets.api.bins import apply_bins, suggest_bins
from phik_widgets.api.combinations import interaction_terms, interactions, segments
from phik_widgets.api.functions import (
    contingency,
    cross_terms,
    global_phik,
    matched_phi_matrix,
    outlier_cells,
    phik_matrix,
    significance_matrix,
    top_pairs,
)
from phik_widgets.api.questions import blanks, by_group, compare, correlogram, families, redundant
from phik_widgets.errors import DataError, PhikWarning, SettingError

if _TYPE_CHECKING:
    from phik_widgets.api.report import report
    from phik_widgets.data.reader import AmbiguousFileError, ReadError, read_table
    from phik_widgets.model.model import PhikModel
    from phik_widgets.widgets.bin_editor import BinEditor
    from phik_widgets.widgets.controls import Controls
    from phik_widgets.widgets.explorer import Explorer, explore
    from phik_widgets.widgets.findings import Findings
    from phik_widgets.widgets.global_bars import GlobalCorrelations
    from phik_widgets.widgets.heatmaps import CorrelationHeatmap, SignificanceHeatmap
    from phik_widgets.widgets.table import ContingencyTable

__version__ = "0.4.0"

__all__ = [
    "AmbiguousFileError",
    "BinEditor",
    "Contingency",
    "ContingencyTable",
    "Controls",
    "CorrelationHeatmap",
    "DataError",
    "Explorer",
    "Findings",
    "GlobalCorrelations",
    "PhikModel",
    "PhikWarning",
    "ReadError",
    "SettingError",
    "SignificanceHeatmap",
    "apply_bins",
    "blanks",
    "by_group",
    "by_level",
    "compare",
    "contingency",
    "correlogram",
    "cross_terms",
    "datasets",
    "effects",
    "explore",
    "families",
    "global_phik",
    "interaction_terms",
    "interactions",
    "matched_phi_matrix",
    "outlier_cells",
    "phik_matrix",
    "read_table",
    "redundant",
    "report",
    "segments",
    "significance_matrix",
    "stats",
    "suggest_bins",
    "top_pairs",
]

# Imported on first use, so that the plain functions load no widget library.
_DEFERRED = {
    "AmbiguousFileError": "data.reader",
    "ReadError": "data.reader",
    "read_table": "data.reader",
    "PhikModel": "model.model",
    "report": "api.report",
    "BinEditor": "widgets.bin_editor",
    "Controls": "widgets.controls",
    "Explorer": "widgets.explorer",
    "explore": "widgets.explorer",
    "Findings": "widgets.findings",
    "GlobalCorrelations": "widgets.global_bars",
    "CorrelationHeatmap": "widgets.heatmaps",
    "SignificanceHeatmap": "widgets.heatmaps",
    "ContingencyTable": "widgets.table",
}


def __getattr__(name: str) -> object:
    if name not in _DEFERRED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_DEFERRED[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
