"""Statistics on count tables alone.

φK and its tests are by Baak, Koopman, Snoek and Klous (arXiv:1811.11440). Matched φ is this package's.
"""

from phik_widgets.stats.cells import Outliers, outliers
from phik_widgets.stats.correlation import cramers_phi, phik
from phik_widgets.stats.g_test import Significance, significance
from phik_widgets.stats.global_correlation import GlobalPhik, global_phik
from phik_widgets.stats.matched import MatchedPhi, matched_phi

__all__ = [
    "GlobalPhik",
    "MatchedPhi",
    "Outliers",
    "Significance",
    "cramers_phi",
    "global_phik",
    "matched_phi",
    "outliers",
    "phik",
    "significance",
]
