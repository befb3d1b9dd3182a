import numpy as np
from scipy import stats

from phik_widgets.stats.false_discovery import q_values


def test_q_is_that_of_scipy_and_a_missing_test_still_counts(rng):
    z = rng.normal(1, 2, 200)
    np.testing.assert_allclose(q_values(z), stats.false_discovery_control(stats.norm.sf(z)))
    *others, missing = q_values([*z, np.nan])
    np.testing.assert_allclose(others, stats.false_discovery_control([*stats.norm.sf(z), 1])[:-1])
    assert np.isnan(missing) and not len(q_values([]))
