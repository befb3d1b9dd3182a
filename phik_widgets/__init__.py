"""See how the columns of a table depend on each other, with the φK correlation coefficient.

The method is by M. Baak, R. Koopman, H. Snoek and S. Klous (arXiv:1811.11440).
"""

from phik_widgets import datasets, stats
from phik_widgets.analysis.contingency import Contingency
from phik_widgets.analysis.functions import (
    contingency,
    cross_terms,
    global_phik,
    outlier_cells,
    phik_matrix,
    significance_matrix,
    top_pairs,
)
from phik_widgets.errors import DataError, PhikWarning, SettingError
