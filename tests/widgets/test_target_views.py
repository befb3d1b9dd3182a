"""Adjusting, exposure, segments and interactions give one answer on screen, in the script and the report."""

import html

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.sections.adjusted import ADJUSTED

pytestmark = pytest.mark.filterwarnings("ignore::phik_widgets.PhikWarning")


@pytest.fixture
def hmda(real):
    return real("AER", "HMDA")[["deny", "afam", "pirat", "hirat", "phist", "insurance"]]


def pick(explorer, label, option):
    picker = explorer.controls._questions.controls[label]
    picker.act([each.label for each in picker.options].index(option))
    return explorer.model.wait()


def test_the_picker_adds_and_drops_columns_and_appears_only_with_a_target(explore, hmda):
    explorer = explore(hmda)
    assert "Adjust for" not in explorer.controls._questions.controls
    pick(explorer, "Target", "deny")
    steps = {
        "pirat": ["pirat"],
        "phist": ["pirat", "phist"],
        "drop pirat": ["phist"],
        "all other columns": ...,
        "(nothing)": None,
    }
    for option, expected in steps.items():
        assert pick(explorer, "Adjust for", option).adjust_for == expected


def test_the_screen_the_script_the_report_and_saved_settings_agree(explore, hmda, tmp_path):
    explorer, script = explore(hmda, target="deny", pair=("afam", "deny")), {"df": hmda}
    model = pick(explorer, "Adjust for", "all other columns")
    exec(model.to_code("df"), script)
    shown = ADJUSTED.answer_in(explorer._live.state.results).effects
    assert [each.column for each in shown] == script["effects"].index.tolist()
    np.testing.assert_allclose([each.z for each in shown], script["effects"].z)
    verdict = script["levels"].attrs["verdict"]
    assert (explorer.contingency_table.mode, explorer.contingency_table._caption) == ("rates", verdict)
    assert verdict in html.unescape(pw.report(model))
    model.save_settings(tmp_path / "settings.json")
    with pw.PhikModel(hmda) as other:
        other.load_settings(tmp_path / "settings.json")
        assert other.adjust_for is ...


def test_the_rates_follow_an_edge(explore, hmda):
    explorer = explore(hmda, target="deny", adjust_for=["phist"], pair=("pirat", "deny"))
    explorer.model.bins = {"pirat": [0, 0.4, 3]}
    explorer.model.wait()
    share = (hmda.deny == "yes")[hmda.pirat > 0.4].mean()
    assert f"deny is yes in {share:.1%} of rows" in explorer.contingency_table._caption


def test_exposure_is_offered_and_then_the_pair_shows_rates(explore, real):
    classes = real("MASS", "Insurance")
    explorer = explore(classes, target="Claims", pair=("Age", "Claims"))
    [offer] = (each for key, each in explorer._status.controls.items() if "Count against" in key)
    offer.act(None)
    assert explorer.model.wait().exposure == "Holders"
    totals = classes.groupby("Age")[["Claims", "Holders"]].sum()
    assert f"{(totals.Claims / totals.Holders)['>35']:.3f}" in explorer.contingency_table._caption


def test_a_click_on_a_segment_keeps_its_rows(explore, hmda):
    explorer = explore(hmda, target="deny")
    explorer.tab = "findings"
    best = pw.segments(hmda, "deny").iloc[0]
    explorer.model.wait()
    [link] = (each for each in explorer.findings._list.controls.values() if each.label == best.description)
    link.act(None)
    assert explorer.model.wait().where == best["where"] and explorer.model.contingency.n == best.n


def test_a_click_on_an_interaction_shows_the_target_in_its_cells(explore, real):
    people = real("carData", "TitanicSurvival")
    explorer = explore(people, target="survived")
    explorer.tab = "findings"
    explorer.model.wait()
    controls = explorer.findings._list.controls
    next(each for each in controls.values() if each.label == "sex × passengerClass").act(None)
    explorer.model.wait()
    table = explorer.contingency_table
    assert table.mode == "interaction" and table._caption.startswith("Interaction, Z")
    table.mode = "target_cells"
    written = {text.content for text in table._plot.surface.picture.texts}
    shares = pd.crosstab(people.sex, people.passengerClass, people.survived == "yes", aggfunc="mean")
    assert {f"{share:.0%}" for share in shares.to_numpy().ravel()} <= written
