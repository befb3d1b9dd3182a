"""A table's rows as codes, for the questions that counts of pairs cannot answer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.links import Floats

#: Of a longer table, a sample of about this many rows is taken.
MOST_ROWS = 1_000_000


class CodedRows(NamedTuple):
    """The answer to a `RowQuery`, in its order. All the arrays hold the same rows in the same order."""

    codes: list[NDArray[np.unsignedinteger[Any]]]
    #: NaN where a value is missing. Durations are in nanoseconds.
    amounts: list[Floats]
    #: Frequencies, or survey weights with a mean of 1 over the table. None if there are neither.
    weights: Floats | None
    #: Equal for the rows of one subject, and −1 for a row without one. None if no subject was asked for.
    subjects: NDArray[np.int64] | None
    #: The chance that a row of the table had to be among these: 1, unless they are a sample.
    share: float = 1.0

    def taken(self, rows: NDArray[Any] | slice) -> CodedRows:
        return CodedRows(
            [codes[rows] for codes in self.codes],
            [values[rows] for values in self.amounts],
            None if self.weights is None else self.weights[rows],
            None if self.subjects is None else self.subjects[rows],
            self.share,
        )


def sampled_share(n_rows: int) -> float:
    return min(MOST_ROWS / max(n_rows, 1), 1.0)


def drawn(n_rows: int, share: float, seed: Sequence[int]) -> NDArray[np.int64] | slice:
    """The positions of a seeded sample of the rows, in their order."""
    if share >= 1:
        return slice(None)
    rng = np.random.default_rng(seed)
    size = int(n_rows * share + rng.random())
    return np.sort(rng.choice(n_rows, size, replace=False, shuffle=False))


def joined(parts: Sequence[CodedRows]) -> CodedRows:
    """The rows of several batches, one after the other."""
    weights = [part.weights for part in parts if part.weights is not None]
    subjects = [part.subjects for part in parts if part.subjects is not None]
    return CodedRows(
        [np.concatenate(each) for each in zip(*(part.codes for part in parts), strict=True)],
        [np.concatenate(each) for each in zip(*(part.amounts for part in parts), strict=True)],
        np.concatenate(weights) if weights else None,
        np.concatenate(subjects) if subjects else None,
        parts[0].share,
    )


def numbered(subjects: NDArray[np.int64]) -> NDArray[np.int64]:
    """Number the subjects from 0 without gaps. A row without a subject is one to itself."""
    known, numbers = subjects != -1, np.empty(len(subjects), np.int64)
    numbers[known], distinct = pd.factorize(subjects[known])
    numbers[~known] = len(distinct) + np.arange(len(subjects) - known.sum())
    return numbers
