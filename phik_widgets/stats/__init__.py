"""The φK statistics of Baak, Koopman, Snoek and Klous (arXiv:1811.11440), on count tables alone."""

from phik_widgets.stats._cells import Outliers, outliers
from phik_widgets.stats._correlation import cramers_phi, phik
from phik_widgets.stats._global import GlobalPhik, global_phik
from phik_widgets.stats._significance import Significance, significance

__all__ = [
    "GlobalPhik",
    "Outliers",
    "Significance",
    "cramers_phi",
    "global_phik",
    "outliers",
    "phik",
    "significance",
]
