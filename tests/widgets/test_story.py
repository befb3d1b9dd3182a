"""Families, the links between them, and the first look."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.display.grids import matrix_grid
from phik_widgets.model.live import live_of
from phik_widgets.sections.questions import sections_of
from phik_widgets.sections.story import STORY

pytestmark = pytest.mark.slow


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


def story_of(view):
    return STORY.answer_in(results_of(view))


def sections(data, **settings):
    explorer = pw.explore(data, **settings)
    found = {section.name: section for section in sections_of(results_of(explorer))}
    explorer.close()
    return found


def first_page(data, **settings):
    page = re.search(r'<section id="summary">(.*?)</section>', pw.report(data, **settings), re.DOTALL)[1]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


def test_each_family_and_each_link_is_told_once(explorer, staff):
    story, family = story_of(explorer), pw.families(staff)
    pairs = pw.top_pairs(staff).query("z >= 3 and q <= 0.05")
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
    while results_of(explorer) and (more := explorer.findings._list.controls.get("more pairs")):
        more.act(None)
    pairs = pw.top_pairs(staff).query("z >= 3")
    listed = [key for key in explorer.findings._list.controls if key.startswith("pairs ")]
    assert listed == [f"pairs {x} × {y}" for x, y in zip(pairs.x, pairs.y, strict=True)]


def test_with_a_target_the_findings_are_about_it_and_the_ranking_names_its_kin(explorer):
    explorer.model.update(target="Attrition", by="Gender", bins="auto")
    about_target, *others = sections_of(results_of(explorer))
    assert about_target.entries and all(entry.pair[1] == "Attrition" for entry in about_target.entries)
    assert not any("Attrition" in entry.pair for entry in others[-2].entries)
    assert "like JobLevel" in str(explorer._pages["target"]._list.state)


def test_a_wide_matrix_names_every_row_and_shows_one_family_alone(explorer, staff):
    heatmap = explorer.correlation_heatmap
    heatmap._plot.surface.set_state({"width": 500, "room": 420})
    assert set(staff) <= {text.content for text in heatmap._plot.surface.picture.texts}
    heatmap._footer.controls["family"].act([0, "Department +2"])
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
    assert np.isfinite(matrix_grid(results, show_z=False).values).sum() == 2
    assert STORY.answer_in(results).n_clear == 1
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


@pytest.mark.parametrize("seed", range(3))
def test_pure_noise_has_no_findings_on_screen_or_in_the_report(seed):
    noise = pd.DataFrame(np.random.default_rng(seed).normal(size=(500, 50))).add_prefix("x")
    assert (pw.top_pairs(noise).q > 0.05).all()
    found = sections(noise)
    assert not any(section.entries for section in found.values())
    assert found["links"].lead in first_page(noise)


@pytest.mark.parametrize("asked", [{}, {"target": "Attrition"}, {"by": "Gender"}, {"z_threshold": 8}])
def test_the_first_page_opens_each_section_as_the_screen_does(staff, asked):
    words = first_page(staff, **asked)
    for section in sections(staff, **asked).values():
        texts = [
            section.heading,
            section.lead,
            *(text for e in section.entries[:1] for text in (e.name, e.sentence)),
        ]
        assert all(" ".join(text.split()) in words for text in texts)


@pytest.mark.parametrize(
    ("table", "settings"), [(("MASS", "whiteside"), {}), (("ggplot2", "economics"), {"time": "date"})]
)
def test_a_pair_that_is_not_clear_is_told_as_no_family(real, table, settings):
    frame = real(*table)
    if settings:
        frame = frame.assign(date=pd.to_datetime(frame["date"]))
    clear = pw.top_pairs(frame, **settings).query("z >= 3 and q <= 0.05")
    told = {
        frozenset(e.pair)
        for name, s in sections(frame, **settings).items()
        if name != "duplicates"
        for e in s.entries
    }
    assert told <= set(map(frozenset, zip(clear.x, clear.y, strict=True)))


def test_the_first_page_counts_the_marked_pairs_once(real):
    words = first_page(real("openintro", "mtl"))
    assert "may mislead" in words and "A high φK" not in words


def test_a_family_unfolds_to_its_duplicate_first(rng):
    common = rng.normal(size=800)
    frame = pd.DataFrame({f"x{i}": common + 0.4 * rng.normal(size=800) for i in range(7)})
    [family] = sections(frame.assign(twin=2 * frame.x6))["families"].entries
    _, _, strongest, *_ = family.details
    assert strongest.pair == ("x6", "twin") and "say the same thing" in strongest.sentence


@pytest.mark.parametrize("target", [None, "y"])
def test_with_nothing_significant_a_small_table_is_open(rng, target):
    sizes = {"many": 100, "more": 90, "a": 3, "y": 2}
    noise = pd.DataFrame({name: rng.integers(size, size=2000) for name, size in sizes.items()}).astype(str)
    explorer = pw.explore(noise, target=target, interval_cols=[])
    assert set(explorer.model.wait().pair) == {"a", "y"}
    explorer.close()


def test_duplicates_come_last_among_the_global_bars(cars):
    bars = pw.GlobalCorrelations(cars.assign(copy=cars.area))
    wanted = bars.model.wait().global_phik.drop(["area", "copy"])
    picture = bars._plot.surface.picture
    titles = [picture.panels[0].describe(row, 0).title for row in range(6)]
    assert wanted[titles[:4]].is_monotonic_decreasing and set(titles[4:]) == {"area", "copy"}
    assert {"by area alone", "by copy alone"} <= {text.content for text in picture.texts}
    bars.close()
