import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw

HOSTILE = ["<img src=x onerror=window.hacked=1>", "$x$", "=1+1", "a'); import os #\n\"b\\"]


@pytest.fixture
def cars():
    return pw.datasets.car_insurance()


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.fixture
def model(cars):
    with pw.PhikModel(cars) as made:
        yield made.wait()


@pytest.fixture
def hostile(rng):
    """Names and levels that a page, a formula typesetter, a spreadsheet or Python would run if it could."""
    level = rng.integers(len(HOSTILE), size=600)
    frame = pd.DataFrame({name: np.array(HOSTILE)[level] for name in HOSTILE[:2]})
    return frame.assign(**{HOSTILE[2]: level + rng.normal(size=600), HOSTILE[3]: level % 2 == 0})
