"""False alarms under nested units and unequal subjects, and the test of whether groups differ.

Run `python benchmarks/cluster_calibration.py`. It prints the tables of docs/calibration.md, and exits with 1
if a target is missed. The data is simulated and seeded.
"""

import argparse
import math
import sys
import warnings

import numpy as np
import pandas as pd
from design_calibration import (
    BINNINGS,
    FIVE_PERCENT,
    HIGHEST_GROUP_RATE,
    HIGHEST_RATE,
    N_COLUMNS,
    THREE_SIGMA,
    false_alarm_row,
    rate,
    row,
    run_of,
    z_of,
)

import phik_widgets as pw
from phik_widgets.analysis.diagnostics.subject_totals import doubts_of_subject_totals

COLUMNS = list(range(N_COLUMNS))


def subjects_of(sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


HOME, CLUSTER = subjects_of([5] * 600), subjects_of([20] * 60)
#: For each unit, the widest first, the rows' numbers in it and the standard deviation that it adds.
NESTED = {
    "30 villages of 20 households of 5, much alike": [(HOME // 20, 1), (HOME, 5)],
    "the same, a little alike": [(HOME // 20, 0.3), (HOME, 0.7)],
    "10 villages of 60 households, much alike": [(HOME // 60, 1), (HOME, 5)],
    "30 strata of 2 clusters of 20": [(CLUSTER // 2, 0), (CLUSTER, 1)],
    "3 strata of 20 clusters of 20": [(CLUSTER // 20, 0), (CLUSTER, 1)],
    "three levels": [(HOME // 40, 0.4), (HOME // 5, 0.7), (HOME, 1)],
}
UNEQUAL = {
    "one of 101 subjects has 20% of the rows": [(subjects_of([400] + [16] * 100), 1)],
    "one has 40%": [(subjects_of([800] + [12] * 100), 1)],
    "200 sizes by Zipf's law": [(subjects_of(400 // np.arange(1, 201)), 1)],
    "100 sizes by Zipf's law, exponent 1.5": [
        (subjects_of((1000 / np.arange(1, 101) ** 1.5).astype(int)), 1)
    ],
}


def tables_of(units, n_pairs, rng):
    """Tables of unrelated columns, and the names of their units."""
    numbers = {f"unit {depth}": each for depth, (each, _) in enumerate(units)}

    def table():
        shared = sum(size * rng.normal(size=(each.max() + 1, N_COLUMNS))[each] for each, size in units)
        return pd.DataFrame(shared + rng.normal(size=shared.shape)).assign(**numbers)

    return [table() for _ in range(math.ceil(n_pairs / math.comb(N_COLUMNS, 2)))], list(numbers)


def false_alarms(name, units, n_pairs, rng):
    tables, subject = tables_of(units, n_pairs, rng)
    plain = [z_of(run_of(table, COLUMNS, bins="auto")) for table in tables]
    by_bins = [
        [z_of(run_of(table, COLUMNS, subject=subject, **bins)) for table in tables] for bins in BINNINGS
    ]
    # Where one subject outweighs the rest, the test cannot reach 5%.
    is_rough = np.bincount(units[0][0]).max() >= 0.2 * len(units[0][0]) and len(units) == 1
    return false_alarm_row(name, plain, by_bins, sparse=bool(is_rough))


def unwarned_alarms(name, units, n_pairs, rng):
    """With only the widest unit declared: the false alarms, and those that get no warning when opened."""
    tables, subject = tables_of(units, n_pairs, rng)
    z, is_warned = [], []
    for table in tables:
        run = run_of(table, COLUMNS, subject=subject[0], bins="auto")
        z.append(z_of(run))
        is_warned += [bool(doubts_of_subject_totals(run, *run.names_of(index))) for index in run.indices]
    unwarned = float(np.mean((np.concatenate(z) > FIVE_PERCENT) & ~np.array(is_warned)))
    row(name, rate(z), float(np.mean(is_warned)), unwarned)
    return unwarned <= HIGHEST_RATE


def groups_differ(name, of_subject, of_part, n_tables, rng):
    """100 subjects of 20 rows in two groups. y gains 0.3 x in one group, or for false alarms in both."""
    subject = subjects_of([20] * 100)

    def z_differs(gains, **design):
        group = rng.integers(2, size=len(subject))
        x, y = (
            of_subject * rng.normal(size=(2, 100))[:, subject]
            + of_part * rng.normal(size=(2, 100, 2))[:, subject, group]
            + rng.normal(size=(2, len(subject)))
        )
        frame = pd.DataFrame({"x": x, "y": y + np.take(gains, group) * x, "g": group == 1, "who": subject})
        return pw.compare(frame, "g", columns=["x", "y"], **design).z_differs.iloc[0]

    alike, apart = (
        [np.array([z_differs(g, subject="who") for _ in range(n_tables)])] for g in ([0.3, 0.3], [0, 0.3])
    )
    row(name, rate(alike), rate(apart), rate(apart, THREE_SIGMA))
    return rate(alike) <= HIGHEST_GROUP_RATE


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=1200, help="an eighth as many for the groups")
    n_pairs, rng = parser.parse_args().pairs, np.random.default_rng(0)
    warnings.simplefilter("ignore", pw.PhikWarning)
    row("rows", "undeclared", "2 bins", "automatic bins", "10 equal widths", "Z > 3")
    passed = [false_alarms(*each, n_pairs, rng) for each in (NESTED | UNEQUAL).items()]
    row("only the widest unit declared", "false alarms", "warned", "false alarms without the warning")
    passed += [unwarned_alarms(*each, n_pairs, rng) for each in NESTED.items()]
    row("rows of a subject", "false alarms", "found at 5%", "found at Z > 3")
    for scenario in (
        ("independent", 0, 0),
        ("correlated by 0.5", 1, 0),
        ("correlated by 0.8", 2, 0),
        ("correlated by 0.8 within a group, 0.4 across", math.sqrt(2), math.sqrt(2)),
    ):
        passed.append(groups_differ(*scenario, n_pairs // 8, rng))
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
