from xml.etree import ElementTree

import pytest

import phik_widgets as pw
from phik_widgets.display.text import width_in_ems


def saved(view, **arguments):
    """What the browser is sent: the file's name, and the drawing."""
    sent = []
    view.model.wait()
    view._plot.surface.send = sent.append
    view.save_svg(**arguments)
    view.close()
    return sent[0]["name"], ElementTree.fromstring(sent[0]["svg"])


def test_a_pair_is_saved_under_its_names_its_sentence_and_its_numbers(cars):
    frame = cars.rename(columns={"mileage": "km / <year>\x01"})
    name, drawing = saved(pw.ContingencyTable(frame, pair=("km / <year>\x01", "car_size")))
    assert name == "km_year-car_size.svg"
    lines = drawing.findall("{*}text")
    words = " ".join(line.text for line in lines)
    assert words.startswith("km / <year>\ufffd × car_size Where ")
    assert f"φK {pw.contingency(cars, 'mileage', 'car_size').phik:.2f}" in words
    for line in lines:
        right = float(line.get("x")) + width_in_ems(line.text) * float(line.get("font-size"))
        assert float(line.get("x")) >= 20 and right <= float(drawing.get("width")) - 20


@pytest.mark.parametrize("kind", [pw.CorrelationHeatmap, pw.SignificanceHeatmap, pw.GlobalCorrelations])
def test_the_other_figures_are_saved_with_every_column(cars, kind):
    name, drawing = saved(kind(cars), filename="mine.svg")
    assert name == "mine.svg" and set(cars) <= {text.text for text in drawing.iterfind(".//{*}text")}
