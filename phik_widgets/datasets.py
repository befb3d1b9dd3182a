"""Seeded synthetic tables, modelled on the examples in the φK paper."""

from __future__ import annotations

import numpy as np
import pandas as pd

from phik_widgets.stats.checks import whole_number

__all__ = ["car_insurance", "smiley"]

_AREAS = {"countryside": 0.17, "downtown": 0.33, "hills": 0.14, "suburbs": 0.36}
_COLORS = ("black", "blue", "gray", "green", "metallic", "red", "white")
#: How much each area likes each colour, in the order above.
_TASTES = (
    (1.0, 1.0, 1.0, 4.0, 0.7, 1.0, 1.5),
    (0.7, 1.5, 1.5, 0.8, 1.0, 3.5, 2.0),
    (1.0, 1.0, 1.0, 1.0, 4.0, 1.0, 1.0),
    (5.0, 1.5, 1.5, 0.8, 1.0, 0.8, 1.5),
)
_SIZES = ("XS", "S", "M", "L", "XL", "XXL")


def car_insurance(n: int = 2000, seed: int = 0) -> pd.DataFrame:
    """A synthetic table of mixed types with three built-in dependences.

    Colour depends on area, area on the driver's age, and mileage on the size of the car.

    Parameters
    ----------
    n : int, default 2000
        The number of rows.
    seed : int, default 0
        The same seed gives the same table.

    Returns
    -------
    pandas.DataFrame
        The columns `car_color`, `driver_age`, `area`, `mileage` and `car_size`.

    Examples
    --------
    >>> car_insurance(100).shape
    (100, 5)
    """
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    n = whole_number("n", n, 1)
    area = rng.choice(len(_AREAS), n, p=list(_AREAS.values()))
    taste = np.cumsum(_TASTES, axis=1) / np.sum(_TASTES, axis=1, keepdims=True)
    color = (rng.random((n, 1)) > taste[area, :-1]).sum(axis=1)
    age = 18 + 62 * rng.beta(np.array([2.6, 1.5, 2.4, 2.1])[area], np.array([2.0, 2.9, 2.0, 2.4])[area])
    size = rng.choice(len(_SIZES), n, p=[0.12, 0.2, 0.24, 0.2, 0.14, 0.1])
    usual = 0.14 + 0.12 * size
    mileage = 200_000 * rng.beta(9 * usual, 9 * (1 - usual))
    return pd.DataFrame(
        {
            "car_color": np.array(_COLORS)[color],
            "driver_age": age.round(1),
            "area": np.array(list(_AREAS))[area],
            "mileage": mileage.round().astype(np.int64),
            "car_size": pd.Categorical.from_codes(
                size, dtype=pd.CategoricalDtype(list(_SIZES), ordered=True)
            ),
        }
    )


def smiley(n: int = 2000, seed: int = 0) -> pd.DataFrame:
    """Two blobs above a wide parabola: x and y depend on each other, yet Pearson's ρ is 0.

    Parameters
    ----------
    n : int, default 2000
        The number of rows.
    seed : int, default 0
        The same seed gives the same table.

    Returns
    -------
    pandas.DataFrame
        The columns `x` and `y`.

    Examples
    --------
    >>> smiley(100).shape
    (100, 2)
    """
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    n = whole_number("n", n, 1)
    eye = rng.random(n) < 0.4
    x = np.where(eye, rng.choice([-1.5, 1.5], n) + rng.normal(0, 0.35, n), rng.uniform(-3, 3, n))
    y = np.where(eye, 2.0, 0.3 * x**2 - 2.5) + rng.normal(0, 0.35, n)
    return pd.DataFrame({"x": x, "y": y})
