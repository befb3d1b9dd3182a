"""How much is missing, what is blank together, and whether being blank goes with the target."""

import html
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.model.live import live_of
from phik_widgets.sections.blanks import BLANKS


@pytest.fixture(scope="module")
def loans(real):
    """Six in ten incomes of one half are blank."""
    frame, rng = real("openintro", "loans_full_schema"), np.random.default_rng(0)
    frame = frame.iloc[:, :12].assign(half=rng.choice(["first", "second"], len(frame)))
    hidden = (frame["half"] == "second") & (rng.random(len(frame)) < 0.6)
    return frame.assign(annual_income=frame["annual_income"].mask(hidden))


@pytest.fixture
def panel(rng):
    """Being blank and the target are both traits of the person, and unrelated."""
    person = np.repeat(np.arange(80), 25)
    frame = pd.DataFrame(
        {"person": person, "y": (rng.random(80) < 0.5)[person], "w": rng.integers(1, 4, 2000)}
    )
    return frame.assign(x=np.where((rng.random(80) < 0.4)[person], np.nan, rng.normal(size=2000)))


def z_of_indicator(frame, column, target, **settings):
    return pw.significance_matrix(frame.assign(**{column: frame[column].isna()}), **settings).loc[
        column, target
    ]


def section_of(model):
    [section] = BLANKS.sections_in(live_of(model.wait()).state.results)
    return section


def test_shares_are_those_of_pandas_most_first(real):
    frame = real("openintro", "loans_full_schema")
    expected = frame.isna().mean().loc[lambda share: share > 0].sort_values(ascending=False, kind="stable")
    found = pw.blanks(frame)
    pd.testing.assert_series_equal(found["share"], expected, check_names=False)
    assert list(found) == ["share", "family"]
    joint = ["annual_income_joint", "verification_income_joint", "debt_to_income_joint"]
    assert found.groupby("family").groups["annual_income_joint"].sort_values().tolist() == sorted(joint)
    assert found.loc["debt_to_income", "family"] == "debt_to_income"


def test_a_table_without_blanks_has_no_rows_and_no_section(cars):
    found = pw.blanks(cars, "area")
    assert found.empty and list(found) == ["share", "family", "z"]
    assert "Missing values</" not in pw.report(cars)


def test_columns_that_are_set_aside_count_too(cars):
    is_hills = cars["area"] == "hills"
    frame = cars.assign(ticked=pd.Series("x", cars.index).where(is_hills), empty=np.nan, same="x")
    found = pw.blanks(frame, "area")
    assert found["share"].to_dict() == pytest.approx({"empty": 1, "ticked": 1 - is_hills.mean()})
    assert found["family"].tolist() == ["empty", "ticked"]
    assert found.loc["ticked", "z"] == pytest.approx(z_of_indicator(frame, "ticked", "area"))
    assert np.isnan(found.loc["empty", "z"])


def test_blanks_in_turn_are_not_blanks_together(cars):
    is_even = cars.index % 2 == 0
    frame = cars.assign(mileage=cars["mileage"].mask(is_even), area=cars["area"].mask(~is_even))
    assert pw.blanks(frame)["family"].nunique() == 2


@pytest.mark.parametrize("design", [{}, {"weights": "w"}, {"survey_weights": "w"}, {"subject": "person"}])
def test_z_is_that_of_a_column_that_says_blank_or_not(panel, design):
    found = pw.blanks(panel, "y", **design).loc["x"]
    assert found["z"] == pytest.approx(z_of_indicator(panel, "x", "y", **design), abs=1e-6)
    weights = panel["w"] if "w" in design.values() else None
    assert found["share"] == pytest.approx(np.average(panel["x"].isna(), weights=weights))


def test_filters_and_missing_values_are_honoured(cars):
    frame = cars.assign(mileage=cars["mileage"].mask(cars.index % 4 == 0, -1))
    found = pw.blanks(frame, where={"area": "hills"}, missing_values={"mileage": [-1]})
    assert found["share"].to_dict() == {"mileage": frame.query("area == 'hills'")["mileage"].eq(-1).mean()}


def test_top_pairs_warns_of_blanks_that_go_with_the_target_until_they_are_counted(loans):
    with pytest.warns(pw.PhikWarning, match=r'blank in "annual_income" goes with "half".*dropna=') as caught:
        assert (pw.top_pairs(loans, "half")["z"] < 3).all()
    [text] = [str(each.message) for each in caught if "Being blank" in str(each.message)]
    with warnings.catch_warnings(action="ignore"):
        counted = pw.top_pairs(loans, "half", dropna=eval(re.search(r"dropna=(\{.*\})", text)[1]))
    assert counted["y"][0] == "annual_income" and "Being blank" not in str(counted.attrs["notes"])


def test_the_ranking_says_so_and_its_button_counts_the_blanks(loans):
    explorer = pw.explore(loans, target="half")
    explorer.model.wait()
    head = explorer._pages["target"]._head
    assert "Being blank in annual_income goes with it" in str(head.state)
    head.controls["Count the blanks"].act(None)
    assert explorer.model.wait().pair == ("annual_income", "half") and "Being blank" not in str(head.state)
    explorer.close()


def test_the_screen_the_report_and_the_script_agree_with_a_recount(loans):
    with pw.PhikModel(loans, target="half") as model:
        against_target, *together = section_of(model).entries
        script = {"df": loans}
        exec(model.to_code("df"), script)
        page = html.unescape(pw.report(model))
    level = re.search(r"annual_income is blank, half is (\w+) in", against_target.sentence)[1]
    blank = loans[loans["annual_income"].isna()]
    assert f"({blank['half'].eq(level).sum():,} of {len(blank):,})" in against_target.sentence
    assert script["blanks"].loc["annual_income", "z"] == against_target.z
    head, other, both = re.search(
        r"Where (\w+) is blank, (\w+) .* \(([\d,]+) of", together[0].sentence
    ).groups()
    assert both == f"{loans[[head, other]].isna().all(axis=1).sum():,}"
    assert all(entry.sentence in page for entry in (against_target, *together)) and "blank together" in page


def test_names_in_the_picture_stay_text(hostile):
    findings = pw.Findings(hostile.mask(pd.Series(hostile.index < 50), axis=0))
    findings.model.wait()
    [svg] = re.findall(r"<svg.*</svg>", str(findings._list.state))
    assert "&lt;img" in svg and "<img" not in svg
    findings.close()
