"""The G-test of independence: the paper's procedures, and a default that holds on sparse tables."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from phik_widgets.stats import null_models as null
from phik_widgets.stats.batch import TableBatch
from phik_widgets.stats.checks import (
    Checkpoint,
    Floats,
    as_table,
    keep_going,
    margins_of,
    one_of,
    whole_number,
)
from phik_widgets.stats.default_test import default_tails
from phik_widgets.stats.tables_under_test import MultiWayTable, Tables, TwoWayTables
from phik_widgets.stats.tails import chi2_log_tails, z_from_log_tails

SAMPLINGS = ("auto", "multinomial", "rows", "columns", "hypergeometric")
METHODS = ("hybrid", "asymptotic", "monte_carlo")
FEWEST_SIMULATIONS, MOST_SIMULATIONS = 10, 1_000_000

#: The paper fits f, from `DEFAULT_DRAWS` simulations, below this many records a cell.
SPARSE_BELOW = 4
DEFAULT_DRAWS = 2000


@dataclass(frozen=True)
class Significance:
    """The outcome of a test of independence. All of it is NaN when a variable takes only one value.

    Attributes
    ----------
    z : float
        The one-sided normal score of p. It stays finite where p underflows to 0.
    p : float
        The chance that independent variables give so large a G.
    g : float
        The observed G = 2 Σ O ln(O / E).
    n_edof : float
        The mean of G for independent variables; the textbook count for the asymptotic method.
    f : float
        The weight of χ² in the paper's h(x|f). NaN where the test does not use h.

    Examples
    --------
    >>> significance([[30, 10], [10, 20]], method="asymptotic").n_edof
    1.0
    """

    z: float
    p: float
    g: float
    n_edof: float
    f: float


class Procedure(NamedTuple):
    sampling: str = "auto"
    method: str = "hybrid"
    n_simulations: int | None = None
    seed: int = 0
    #: For a caller who asks only whether Z reaches this. A Z below it may then be left too high.
    least_z: float = -math.inf


def _test(tables: Tables, procedure: Procedure) -> Floats:
    """One row for each table, holding the fields of `Significance`."""
    g, f = tables.g, np.full_like(tables.g, np.nan)
    n_draws = procedure.n_simulations or DEFAULT_DRAWS
    if procedure.method == "asymptotic":
        n_edof = tables.n_dof
        upper, lower = chi2_log_tails(g, n_edof)
    elif procedure.method == "monte_carlo":
        n_edof, p = np.empty_like(g), np.empty_like(g)
        for index in range(len(g)):
            sampler = tables.sampler(index)
            draws = sampler.draw(n_draws)
            n_edof[index], p[index] = draws.mean(), null.monte_carlo_p(draws, g[index], sampler.tolerance())
        upper, lower = np.log(p), np.log1p(-p)
    elif procedure.sampling == "auto":
        upper, lower, n_edof = default_tails(tables, procedure.n_simulations, procedure.least_z)
    else:
        n_edof, f = tables.mean(), np.ones_like(g)
        for index in np.flatnonzero(tables.records_per_cell < SPARSE_BELOW).tolist():
            f[index] = null.fit_fraction(tables.sampler(index).draw(n_draws), n_edof[index])
        upper, lower = null.modified_chi2_tails(g, n_edof, f)
    z = z_from_log_tails(upper, lower)
    return np.column_stack([z, ndtr(-z), g, n_edof, f])


def significance_of_batch(
    batch: TableBatch, procedure: Procedure, checkpoint: Checkpoint = keep_going
) -> Floats:
    """One row for each table of the batch, holding the fields of `Significance`."""
    tables = TwoWayTables(batch, procedure.sampling, procedure.seed, checkpoint)
    rows = np.full((len(batch.n), 5), np.nan)
    if len(tables.testable):
        rows[tables.testable] = _test(tables, procedure)
        # G and its mean are reported for the table as it was counted.
        rows[tables.testable, 2:4] *= tables.divisor[:, None]
    return rows


def significance(
    table: ArrayLike,
    sampling: str = "auto",
    method: str = "hybrid",
    seed: int = 0,
    *,
    n_simulations: int | None = None,
) -> Significance:
    """Test whether the variables of a count table, with two or more axes, are independent.

    Parameters
    ----------
    table : array_like
        Whole-number counts. Empty levels are ignored.
    sampling : {"auto", "multinomial", "rows", "columns", "hypergeometric"}, default "auto"
        "auto" holds every margin fixed and takes G ~ μ − σ²/2 + χ²(σ²/2), with the mean and variance of
        G. The others give the paper's h(x|f) with no margin, the first, the last or all of them fixed.
    method : {"hybrid", "asymptotic", "monte_carlo"}, default "hybrid"
        "hybrid" as above, "asymptotic" for χ²((r − 1)(k − 1)), or "monte_carlo" for the share of
        simulated tables whose G is at least as large.
    seed : int, default 0
        The same seed and margins give the same simulations.
    n_simulations : int, optional
        The number of tables, where any are simulated. By default the method decides.

    Returns
    -------
    Significance
        `z`, `p`, `g`, `n_edof` and `f`.

    Examples
    --------
    >>> round(significance([[30, 12, 5], [10, 25, 14], [4, 9, 31], [8, 8, 8]]).z, 1)
    6.1
    """
    observed = as_table(table, whole=True)
    if n_simulations is not None:
        n_simulations = whole_number("n_simulations", n_simulations, FEWEST_SIMULATIONS, MOST_SIMULATIONS)
    procedure = Procedure(
        one_of("sampling", sampling, SAMPLINGS),
        one_of("method", method, METHODS),
        n_simulations,
        whole_number("seed", seed, 0),
    )
    if min(np.count_nonzero(margin) for margin in margins_of(observed)) < 2:
        return Significance(*[math.nan] * 5)
    if observed.ndim == 2:
        rows = significance_of_batch(TableBatch.of(observed), procedure)
    else:
        rows = _test(MultiWayTable(observed, sampling, procedure.seed, n_simulations), procedure)
    return Significance(*rows[0].tolist())
