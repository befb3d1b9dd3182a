"""The screen, the copied script, the report and a reloaded settings file give one answer."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.model.live import live_of
from phik_widgets.sections.story import STORY
from phik_widgets.sections.target import TARGET

pytestmark = pytest.mark.slow

NUMBERS, LEVELS = ["Age", "Assets", "Income"], ["Status", "Records", "Job", "Home"]


@pytest.fixture(scope="module")
def credit(real):
    frame = real("modeldata", "credit_data")[[*LEVELS, *NUMBERS]].head(1200)
    return frame.assign(
        count=np.arange(1200) % 3 + 1,
        person=np.arange(1200) // 4,
        village=np.arange(1200) // 4 % 30,
        sampled=np.arange(1200) % 7 / 3,
    )


def random_changes(rng):
    def one_of(*options):
        return options[rng.integers(len(options))]

    edges = {"Age": [18, int(rng.integers(25, 40)), 50, 70]}
    target, by = one_of((None, None), ("Status", None), (None, "Records"), ("Income", "Job"), ("Home", "Age"))
    free = [name for name in (*NUMBERS, *LEVELS) if name not in (target, by)]
    changes = {
        "bins": one_of(
            6, "auto", edges, {**edges, "Income": 4}, {**edges, ...: "auto"}, {"Income": "auto", ...: 5}
        ),
        "bins_chosen_on": one_of(None, {"Age": "Status"}),
        "quantile": one_of(False, False, True),
        "measure": one_of("phik", "matched_phi"),
        "dropna": one_of(True, False, {"Income": False}),
        "missing_values": one_of(None, {"Assets": [0]}),
        "level_order": one_of(None, {"Job": ["others", "partime", "freelance", "fixed"]}),
        "noise_c": one_of(0.0, 1.5),
        "z_threshold": one_of(3.0, 2.0),
        "max_categories": one_of(100, 4),
        "weights": one_of(None, "count"),
        "subject": one_of(None, "person", ["village", "person"]),
        "time": one_of(None, "Age"),
        "where": one_of(None, {"Age": pd.Interval(22, 61)}, {"Home": ["owner", "rent", "parents", None]}),
        "where_not": one_of(
            None, {"Assets": [None, pd.Interval(2e4, np.inf)]}, {"Job": "fixed", "Status": "good"}
        ),
        "target": target,
        "by": by,
    }
    chosen = {
        name: value for name, value in changes.items() if name in ("target", "by") or rng.random() < 0.6
    }
    if "weights" in chosen:
        chosen["survey_weights"] = None if chosen["weights"] else "sampled"
    x, y = rng.choice(free, 2, replace=False).tolist()
    return {**chosen, "pair": (x, target or y)}


def told(results):
    return [entry.lead for entry in STORY.answer_in(results).links]


def numbers_of(results):
    groups = results.groups.groups if results.groups else ()
    numbers = [
        results.phik.to_numpy().tolist(),
        results.significance.to_numpy().tolist(),
        results.statistics.columns,
        [(entry.column, entry.statistics.columns) for entry in TARGET.answer_in(results) or ()],
        [(found.pair, found.sentence) for found in told(results)],
        [(group.label, group.statistics.columns) for group in groups],
    ]
    return re.sub(r"\d\.\d+", lambda number: f"{float(number[0]):.5f}", str(numbers))


def check_script(screen, script):
    for name in ("phik", "significance"):
        shown = getattr(screen, name)
        np.testing.assert_allclose(script[name].loc[shown.index, shown.columns], shown)
    table = script["table"]
    pd.testing.assert_frame_equal(table.observed, screen.contingency.observed)
    shown = screen.statistics
    assert (table.phik, table.matched_phi.low, table.significance.z) == pytest.approx(
        (shown.phik, shown.matched.low, shown.z)
    )
    assert table.doubts == tuple(doubt.text for doubt in screen.pair_doubts if doubt.is_warning)
    if screen.families is not None:
        assert script["families"][screen.columns].tolist() == [*map(screen.families.head, screen.columns)]
    if screen.target is not None:
        assert script["ranking"].y.tolist() == [entry.column for entry in TARGET.answer_in(screen)]
        np.testing.assert_allclose(script["ranking"].q, [entry.q for entry in TARGET.answer_in(screen)])
    if screen.by is not None:
        groups = pd.DataFrame({group.label: group.statistics.columns for group in screen.groups.groups}).T
        assert script["groups"].index.tolist() == groups.index.tolist()
        np.testing.assert_allclose(script["groups"][groups.columns], groups, atol=1e-6)
        compared = screen.groups.comparison
        [row] = [row for row in script["comparison"].itertuples() if {row.x, row.y} == set(screen.pair)]
        assert (row.overall, row.within) == pytest.approx((compared.overall, compared.within), abs=1e-6)
        assert script["groups"].attrs["verdict"].startswith(screen.groups.verdict[:12])


def check_report(screen, page):
    def section(name):
        found = re.search(rf'<section id="{name}">(.*?)</section>', page, re.DOTALL)[1]
        return html.unescape(re.sub(r"<[^>]+>", " ", found))

    listed = re.findall(r"(\w+) × (\w+)\s+([\d.]+)\s+([\d.]+) ", section("pairs"))
    shown = [(*f.pair, f"{f.statistics.phik:.2f}", f"{f.statistics.matched.value:.2f}") for f in told(screen)]
    assert [row for row in listed if row in shown] == shown
    assert all(found.sentence in section("tables") for found in told(screen)[:1])
    if screen.target is not None:
        ranked = re.findall(
            r"(\w+)\s+matched φ (\d\.\d\d) ",
            re.sub("[↗↘↷→] (rises|falls|bends|no trend)", "", section("target")),
        )
        assert ranked == [(e.column, f"{e.statistics.matched.value:.2f}") for e in TARGET.answer_in(screen)]


@pytest.mark.parametrize("seed", range(3))
def test_every_route_gives_the_numbers_and_the_order_of_the_screen(credit, tmp_path, seed):
    rng = np.random.default_rng(seed)
    with pw.PhikModel(credit, **random_changes(rng)) as model:
        live_of(model).look(wants_story=True, every_pair=True)
        for _ in range(4):
            screen, script = live_of(model.wait()).state.results, {"df": credit}
            exec(model.to_code(), script)
            check_script(screen, script)
            check_report(screen, pw.report(model))
            model.save_settings(tmp_path / "settings.json")
            with pw.PhikModel(credit, target="Job") as reloaded:
                live_of(reloaded).look(wants_story=True, every_pair=True)
                reloaded.load_settings(tmp_path / "settings.json")
                again = live_of(reloaded.wait()).state.results
            assert numbers_of(again) == numbers_of(screen)
            model.update(**random_changes(rng))


def test_a_moved_edge_leaves_the_other_columns_their_bins_in_the_script(real):
    credit, script = real("modeldata", "credit_data"), {}
    with pw.PhikModel(credit) as model:
        model.update(bins={"Age": [18, 30, 68]}, by="Records", pair=("Assets", "Status"))
        exec(model.wait().to_code(), {"df": credit}, script)
        check_script(live_of(model).state.results, script)
