"""Orders of levels. Each expected order is written out as an English reader would put it."""

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.analysis.columns.level_order import arranged

SCALES = """
Jan|Feb|Mar|Apr|Sept.|December
Mon|Tues|Weds|Thurs|FRIDAY|Sat|Sun
Tuesday|Friday
Nov 2023|Dec 2023|Jan 2024|February 2024
1 - Very poor|2|3|4|5 - Excellent
0 (not at all)|1|2|5: neutral|9|10 = certain
Not at all 1|2|3|Very much (4)
XS|S|M|L|XL|XXL|3XL
Extra small|small|Medium|large|X-Large
very_low|low|medium|high|very_high
Strongly disagree|Disagree|Neutral|Agree|Strongly agree
Strongly Disagree|Somewhat disagree|Neither agree nor disagree|Somewhat agree|Strongly Agree
Disagree strongly|Disagree|Disagree slightly|Agree slightly|Agree|Agree strongly
Disagree|Agree
StronglyDisagree|Disagree|Agree|StronglyAgree
Very dissatisfied|Dissatisfied|Neither satisfied nor dissatisfied|Satisfied|Very satisfied
Extremely unlikely|Somewhat unlikely|Somewhat likely|Extremely likely
Not at all important|Not very important|Slightly important|Moderately important|Very important
Not important at all|Not important|Important|Very important
Strongly oppose|Oppose|Support|Strongly support
Very difficult|Difficult|Neutral|Easy|Very easy
Never|Rarely|Sometimes|Often|Very often|Always
Never|Yearly|Monthly|Weekly|Daily
Never|Less than once a month|Once a month|2-3 times a month|Once a week|A few times a week|Every day
Very poor|Poor|Fair|Good|Very good|Excellent
Terrible|Poor|Average|Good|Excellent
Not at all|A little|Somewhat|A lot|A great deal
Much worse|Somewhat worse|About the same|Somewhat better|Much better
$0 - $9,999|$10,000 - $49,999|$50,000 - $999,999|$1,000,000+
Less than $25k|$25k-$50k|$50k to $1M|More than $1M
<18|18-29|30-44|>45
Under 18|18 to 24|25–64|65 or older
-10 to -5|-5 to 0|0 to 5|5 to 10
< -20|-20--10|-10 - -5|−5 – +5|≥ 5
-$500 to -$100|-$100 to $0|$0 to $100
500 - 999 €|1.000 - 1.499 €|10.000 € +
1 000–4 999|5 000–19 999|20 000+
0,5-1,5|1,5-10|10-20
Less than 6 months|6-11 months|1-2 years|3+ years
30 min|1 hour|2 hours|1 day
500 g|1 kg|2.5 kg
100-500 m|1-5 km|>5 km
None|1|2-10|11 or more
1-9 employees|10-249 employees|1,000+ employees
0-9%|10-49%|50%+
(-inf, -10]|(-10, 0]|(0, 5]|(5, inf)
<5|<10|<100
Less than a year|One to two years|More than two years
Never|Once|2-5 times|More than 5 times
Low risk|Medium risk|High risk
No pain|Mild pain|Severe pain
I strongly disagree|I disagree|I agree
Strongly disagree (1)|Disagree (2)|Neutral/No opinion (3)|Agree (4)
Small (1-49)|Medium (50-249)|Large (250+)
Very dissatisfied 😠|Satisfied 🙂|Very satisfied 😀
Dislike a great deal|Dislike somewhat|Like somewhat|Like a great deal
None at all|A little|A moderate amount|A lot
Not at all|To a small extent|To some extent|To a great extent
Far below average|Somewhat below average|Average|Far above average
Never|Monthly or less|2-4 times a month|2-3 times a week|4 or more times a week
Once a year|Every 6 months|Monthly|Every two weeks|Three times a week|Everyday
No more than 5|6-10|11 or more
Under 8 oz|8-15 oz|1-2 lb
lt $1000|$1000 to 2999|gt $3000
"""

NO_SCALES = """
M|S
high|low
married|unmarried
employed|not employed|unemployed
April|June|Rose
Compact|Large|Small|Van
agree|likely|very good
2019-20|2020-21|2021-22
2020-01-05|2020-02-01
1-0|2-1|3-3
555-0100|555-0199
0-99|18-64|65+
1A|2B|10C
1. Married|2. Single|3. Widowed
1|3|2 bis
Group L|Group M|Group X
High (a)|High (b)|Low (a)
GT1001|GT1002|GT1003
1-2 kg|3-4 years
10115|20095|80331
"""


@pytest.mark.parametrize("scale", SCALES.strip().splitlines())
def test_a_scale_orders_itself(scale, rng):
    levels = scale.split("|")
    assert arranged(rng.permutation(levels).tolist(), None, ()) == (tuple(levels), True)


@pytest.mark.parametrize("names", NO_SCALES.strip().splitlines())
def test_other_levels_keep_their_natural_order(names):
    levels = names.split("|")
    assert arranged(levels[::-1], None, ()) == (tuple(levels), False)


def test_free_text_is_not_searched_for_a_scale():
    assert not arranged([f"{span} {'word ' * 30}" for span in ("1-2", "3-4")], None, ()).ordinal


def test_answers_outside_a_scale_come_last_and_have_no_rank():
    levels = ("Never", "Often", "Always", "Don’t know", "Other (please specify)", "Prefer not to say")
    assert arranged(sorted(levels), None, ()) == (levels, False)


@pytest.fixture
def survey(rng):
    grade = rng.integers(0, 4, 60)
    words = np.array(["Never", "Rarely", "Often", "Always"])
    return pd.DataFrame({"answer": words[grade], "code": grade + 1, "score": grade + rng.normal(size=60)})


def rows_of(frame, column, **settings):
    return list(pw.contingency(frame, column, "score", **settings).observed.index)


@pytest.mark.parametrize("settings", [{}, {"method": "monte_carlo", "n_simulations": 200}])
def test_an_order_changes_no_number(survey, settings):
    unordered = survey.assign(answer="x" + survey.answer)
    assert rows_of(survey, "answer") != [label[1:] for label in rows_of(unordered, "answer")]
    for function in (pw.phik_matrix, pw.significance_matrix):
        np.testing.assert_allclose(function(survey, **settings), function(unordered, **settings), atol=1e-9)


def test_a_given_order_overrides_the_words_and_the_type(survey):
    backwards = ["Always", "Often", "Rarely", "Never"]
    declared = survey.assign(answer=pd.Categorical(survey.answer, sorted(backwards), ordered=True))
    assert rows_of(declared, "answer") == sorted(backwards)
    for frame in (survey, declared):
        assert rows_of(frame, "answer", level_order={"answer": ["Unused", *backwards]}) == backwards


def test_numbers_with_an_order_are_levels_and_may_be_given_as_text(survey):
    assert rows_of(survey, "code", level_order={"code": [4, "1", 3.0, 2]}) == ["4", "1", "3", "2"]


def test_levels_that_are_not_listed_come_last_with_a_note(survey):
    with pytest.warns(pw.PhikWarning, match='level_order for "answer" lacks "Never", "Rarely"'):
        rows = rows_of(survey, "answer", level_order={"answer": ["Always", "Often", "never"]})
    assert rows == ["Always", "Often", "Never", "Rarely"]


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (["a", "b"], "dict of lists by column"),
        ({"answer": "Never"}, "must be a list"),
        ({"answer": {"Never", "Often"}}, "a set has no order"),
        ({"anwser": ["Never"]}, "Did you mean 'answer'"),
    ],
)
def test_a_bad_order_is_refused(survey, value, reason):
    with pytest.raises(pw.SettingError, match=reason):
        pw.phik_matrix(survey, level_order=value)
