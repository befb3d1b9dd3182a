"""False alarms of `effects` for columns that only echo the adjusting ones, and coverage of `by_level`.

Run `python benchmarks/adjusting_calibration.py [--tables N] [WORD ...]`, where words pick scenarios.
It prints the table of docs/adjusting.md, and exits with 1 if a target is missed. The data is seeded.
"""

import argparse
import itertools
import sys
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

import phik_widgets as pw

FALSE_ALARMS, COVERAGE = (0.03, 0.07), (0.92, 0.98)
CONTROLS = ["income", "age", "region"]
EFFECT = 0.4


@dataclass(frozen=True)
class Scenario:
    kind: str
    n: int
    #: The rows of a subject, who has a level of their own in the target and in every column.
    each: int = 1
    #: The variance of a gamma factor on each row's rate.
    overdispersion: float = 0.0
    is_survey: bool = False

    @property
    def name(self):
        parts = [self.kind, f"{self.n:,} rows", self.each > 1 and f"{self.n // self.each:,} subjects"]
        parts += [self.overdispersion and "overdispersed", self.is_survey and "survey weights"]
        return ", ".join(filter(None, parts))

    @property
    def settings(self):
        return {
            "adjust_for": CONTROLS,
            "exposure": "years" if self.kind in ("rate", "classes") else None,
            "subject": "who" if self.each > 1 else None,
            "survey_weights": "weight" if self.is_survey else None,
        }


SCENARIOS = [
    *(Scenario(kind, n) for kind in ("share", "median") for n in (500, 5_000, 50_000)),
    *(Scenario("rate", n, overdispersion=1.0) for n in (500, 5_000, 50_000)),
    *(Scenario(kind, n, 10) for kind in ("share", "median") for n in (500, 5_000)),
    Scenario("rate", 5_000, 10, 1.0),
    Scenario("share", 2_000, is_survey=True),
    Scenario("classes", 96),
    Scenario("classes", 96, overdispersion=0.05),
]


def classes(scenario, rng, effect):
    """A row for each class of a book whose factors go together."""
    cells = itertools.product(range(3), range(4), range(4), range(2))
    frame = pd.DataFrame(cells, columns=[*CONTROLS, "flag0"])
    frame["years"] = rng.gamma(4, 150, len(frame)) * np.exp(0.4 * frame.flag0 * (frame.age - 1.5))
    rate = 0.1 * np.exp(0.3 * frame.income - 0.2 * frame.age + 0.2 * (frame.region == 1))
    spread = scenario.overdispersion
    factor = rng.gamma(1 / spread, spread, len(frame)) if spread else 1
    frame["y"] = rng.poisson(frame.years * rate * factor * np.exp(effect * frame.flag0))
    return frame, np.average(rate, weights=frame.years) * np.expm1(effect)


def table(scenario, rng, effect=0.0, n=None):
    """Skewed controls with curved effects, eight echoes of them, and the true difference that flag0 makes."""
    if scenario.kind == "classes":
        return classes(scenario, rng, effect)
    n, each = n or scenario.n, scenario.each

    def normal():
        if each == 1:
            return rng.normal(size=n)
        return np.sqrt(0.5) * (rng.normal(size=n // each).repeat(each) + rng.normal(size=n))

    a, b, region = normal(), normal(), rng.integers(4, size=n)
    b = 0.4 * a + np.sqrt(1 - 0.4**2) * b
    frame = pd.DataFrame({"income": np.exp(a), "age": np.exp(0.5 * b), "region": region.astype(str)})
    signal = 0.6 * a + 0.3 * np.exp(0.5 * a) + 0.3 * np.minimum(b**2, 4) + 0.3 * (region == 1) - 0.7
    for index in range(4):
        frame[f"flag{index}"] = signal + normal() > 0.5
        frame[f"amount{index}"] = np.exp(0.7 * signal + normal())
    noise = 0.7 * rng.normal(size=n // each).repeat(each) if each > 1 else 0
    if scenario.kind == "median":
        noise = noise + rng.normal(size=n)
        frame["y"] = np.exp(signal + noise + effect * frame.flag0)
        truth = np.median(np.exp(signal + noise)) * np.expm1(effect)
    elif scenario.kind == "share":
        frame["y"] = rng.random(n) < expit(signal + noise - 1.3 + effect * frame.flag0)
        truth = np.mean(expit(signal + noise - 1.3 + effect) - expit(signal + noise - 1.3))
    else:
        frame["years"], spread = rng.uniform(0.1, 1, n), scenario.overdispersion
        rate = 0.5 * np.exp(0.6 * signal + noise)
        frame["y"] = rng.poisson(
            frame.years * rate * rng.gamma(1 / spread, spread, n) * np.exp(effect * frame.flag0)
        )
        truth = np.average(rate, weights=frame.years) * np.expm1(effect)
    if each > 1:
        frame["who"] = np.arange(n) // each
    if scenario.is_survey:
        frame["weight"] = np.exp(0.8 * rng.normal(size=n))
    return frame, truth


def measure(scenario, n_tables):
    """Return the echoes' Z alone and adjusted, and the share of intervals that hold the true difference."""
    rng, found, covered = np.random.default_rng([scenario.n, scenario.each]), [], []
    population = table(scenario, rng, EFFECT, 1_000_000)[1]
    for _ in range(n_tables):
        found.append(pw.effects(table(scenario, rng)[0], "y", **scenario.settings).drop(CONTROLS))
        frame, truth = table(scenario, rng, EFFECT)
        levels = pw.by_level(
            frame[frame.columns.difference(found[-1].index.drop("flag0"))], "flag0", "y", **scenario.settings
        )
        truth = truth if scenario.kind == "classes" else population
        place = int(levels.difference.abs().argmax())
        covered.append(levels.low.iloc[place] <= (truth if place else -truth) <= levels.high.iloc[place])
    return pd.concat(found), np.mean(covered)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--tables", type=int, default=400)
    given, missed = parser.parse_args(), False
    warnings.simplefilter("ignore", pw.PhikWarning)
    print("| target | alone | adjusted | at Z ≥ 3 | coverage |\n|---|---|---|---|---|")
    for scenario in SCENARIOS:
        if all(word in scenario.name for word in given.words):
            # A table of classes has one echo, and is quick.
            found, coverage = measure(scenario, given.tables * (3 if scenario.kind == "classes" else 1))
            alone, alarms, tail = (
                (found.z_alone > 1.645).mean(),
                (found.z > 1.645).mean(),
                (found.z >= 3).mean(),
            )
            print(
                f"| {scenario.name} | {alone:.0%} | {alarms:.1%} | {tail:.1%} | {coverage:.1%} |", flush=True
            )
            missed |= not (
                FALSE_ALARMS[0] <= alarms <= FALSE_ALARMS[1] and COVERAGE[0] <= coverage <= COVERAGE[1]
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
