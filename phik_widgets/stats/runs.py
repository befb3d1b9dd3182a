"""Runs of different lengths, laid end to end in one array."""

from __future__ import annotations

import numpy as np

from phik_widgets.stats.checks import Ints


def starts_of(lengths: Ints) -> Ints:
    return np.cumsum(lengths) - lengths


def positions_in_runs(starts: Ints, lengths: Ints) -> Ints:
    """Every position within each of these runs."""
    return np.arange(lengths.sum()) + np.repeat(starts - starts_of(lengths), lengths)
