"""The first page, as someone who is no analyst receives it."""

import html
import re

import pytest

import phik_widgets as pw


@pytest.fixture(scope="module")
def staff(real):
    return real("modeldata", "attrition")


def first_page(*arguments, **keywords):
    page = pw.report(*arguments, max_tables=0, **keywords)
    return re.search(r'<section id="summary">(.*?)</section>', page, re.DOTALL)[1]


def words_of(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


def test_the_question_is_the_title_and_the_target_has_its_rate_in_each_group(staff):
    page = first_page(staff, target="Attrition", by="Department")
    assert "<h1>What goes with Attrition, by Department?</h1>" in page and "for differing" not in page
    leaves = staff.Attrition == "Yes"
    rates = " ".join(f"{name} {rate:.0%}" for name, rate in leaves.groupby(staff.Department).mean().items())
    assert f"Share of rows where Attrition is Yes, by Department: {rates}" in words_of(page)
    widths = [float(width) / 80 for width in re.findall(r'<span><i style="width:([\d.]+)%', page)[:2]]
    assert widths == pytest.approx(leaves.groupby(staff.OverTime).mean()[["Yes", "No"]].tolist(), abs=0.002)
    assert "<h1>Staff</h1>" in first_page(staff, target="Attrition", title="Staff")


def test_a_numeric_target_has_its_median_in_each_group(staff):
    words = words_of(first_page(staff, target="MonthlyIncome", by="Gender"))
    found = re.search(r"Median MonthlyIncome, by Gender: Female ([\d,]+) Male ([\d,]+)", words).groups()
    medians = staff.groupby("Gender").MonthlyIncome.median().tolist()
    assert [float(text.replace(",", "")) for text in found] == pytest.approx(medians, rel=0.02)


def test_each_family_is_told_once(staff):
    words = words_of(first_page(staff))
    assert "5 families" in words and "Department, JobRole, EducationField" in words
    assert (
        "Department × JobRole" not in words and "Not clearly related to any other column: DailyRate" in words
    )
