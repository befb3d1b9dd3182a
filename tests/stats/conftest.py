import warnings
from collections.abc import Iterator

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def numpy_warnings_are_errors() -> Iterator[None]:
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        yield


@pytest.fixture
def table() -> np.ndarray:
    return np.array([[30, 12, 5], [10, 25, 14], [4, 9, 31], [8, 8, 8]])
