"""Families, the links between them, and the first look."""

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.display.grids import matrix_grid
from phik_widgets.model.live import live_of


@pytest.fixture(scope="module")
def staff(real):
    return real("modeldata", "attrition")


@pytest.fixture
def explorer(staff):
    made = pw.explore(staff)
    made.model.wait()
    yield made
    made.close()


def results_of(view):
    return live_of(view.model.wait()).state.results


def test_each_family_and_each_link_is_told_once(explorer, staff):
    story, family = results_of(explorer).story, pw.families(staff)
    pairs = pw.top_pairs(staff).query("z >= 3")
    between = pairs[family[pairs.x].to_numpy() != family[pairs.y].to_numpy()]
    links = between.groupby(
        [frozenset(family[[x, y]]) for x, y in zip(between.x, between.y, strict=True)], sort=False
    )
    assert [(entry.lead.pair, entry.n_pairs) for entry in story.links] == [
        ((each.x.iloc[0], each.y.iloc[0]), len(each)) for _, each in links
    ][:10]
    assert {entry.family.columns[0] for entry in story.families} == set(family[family.duplicated()])
    assert set(story.unrelated) == set(staff) - {*pairs.x, *pairs.y}
    directions = {each.pair: each.direction for e in story.families for each in (e.lead, *e.others)}
    assert (directions["JobLevel", "MonthlyIncome"], directions["Department", "JobRole"]) == ("rises", "")


def test_every_pair_can_be_reached(explorer, staff):
    explorer.tab = "findings"
    explorer.findings._head.controls["Every pair"].act(None)
    while results_of(explorer) and (more := explorer.findings._list.controls.get("more links")):
        more.act(None)
    pairs = pw.top_pairs(staff).query("z >= 3")
    listed = [key for key in explorer.findings._list.controls if key.startswith("(")]
    assert listed == [repr(pair) for pair in zip(pairs.x, pairs.y, strict=True)]


def test_with_a_target_the_findings_are_about_it_and_the_ranking_names_its_kin(explorer):
    explorer.model.update(target="Attrition", by="Gender", bins="auto")
    story = results_of(explorer).story
    assert story.links and all(entry.lead.pair[1] == "Attrition" for entry in story.links)
    assert not story.families and "like JobLevel" in str(explorer._pages["target"]._list.state)


def test_a_wide_matrix_names_every_row_and_shows_one_family_alone(explorer, staff):
    heatmap = explorer.correlation_heatmap
    heatmap._plot.surface.set_state({"width": 500, "room": 420})
    assert set(staff) <= {text.content for text in heatmap._plot.surface.picture.texts}
    heatmap._footer.controls["Department +2"].act(None)
    named = {text.content for text in heatmap._plot.surface.picture.texts}
    assert named & set(staff) == {"Department", "JobRole", "EducationField"}


def test_an_explorer_opens_past_duplicates_and_marks_and_a_model_does_not(real):
    credit = real("modeldata", "credit_data").drop(columns="Amount")
    credit["twin"] = credit.Job.str.upper()
    ranked = pw.top_pairs(credit)
    pairs = list(zip(ranked.x, ranked.y, strict=True))
    explorer = pw.explore(credit)
    with pw.PhikModel(credit) as model:
        assert model.wait().pair == pairs[0] == ("Job", "twin") and pairs[1] in ranked.attrs["doubts"]
    assert explorer.model.wait().pair == next(
        pair for pair in pairs[1:] if pair not in ranked.attrs["doubts"]
    )
    explorer.close()


def test_pairs_of_a_handful_of_rows_do_not_look_strong(rng):
    age = pd.Series(rng.normal(size=300))
    rare = {name: pd.Series(rng.permutation(list("aabc")), range(4)) for name in "pqr"}
    explorer = pw.explore(
        pd.DataFrame({"age": age, "income": age + rng.normal(size=300), **rare}), z_threshold=0
    )
    results = results_of(explorer)
    assert results.phik.loc["age", "p"] > 0.8 and results.pair == ("age", "income")
    assert (
        np.isfinite(matrix_grid(results, show_z=False).values).sum() == 2 and results.story.n_significant == 1
    )
    explorer.close()


def test_the_remedy_leaves_fewer_marks(real):
    for name in ("Hitters", "College"):
        explorer = pw.explore(real("ISLR", name))
        before = results_of(explorer)
        live_of(explorer.model).apply(before.robust_remedy)
        assert results_of(explorer).doubts.count < before.doubts.count
        explorer.close()


def test_merged_levels_do_not_pass_a_duplicate_off_as_a_finding(real):
    explorer = pw.explore(real("gapminder", "gapminder"))
    assert "country" not in explorer.model.wait().pair
    explorer.close()
