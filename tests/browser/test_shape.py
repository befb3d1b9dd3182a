"""Dragging an edge in the shape of a pair, and the cost of a repaint."""

import pytest
from playwright.sync_api import expect
from screen import eventually, expect_tidy, press

pytestmark = pytest.mark.xdist_group("browser")
_COUNT_REWRITES = """(root) => {
  window.rewrites = 0;
  const count = (records) => (window.rewrites += records.filter((r) => r.target.matches(".label")).length);
  new MutationObserver(count).observe(root, { subtree: true, childList: true });
}"""


@pytest.mark.parametrize("host", ["lab"], indirect=True)
def test_an_edge_follows_a_drag_in_the_shape_and_a_threshold_rewrites_no_number(show):
    page = show("pw.explore(pw.datasets.smiley(), bins={'x': [-3, 0, 3], 'y': [-4, 1, 4]})")
    page.get_by_role("button", name="Shape").click()
    figure, edge = page.locator(".phik-table image.heatmap"), page.locator(".phik-edge").nth(1)
    expect(figure).to_be_visible()
    expect_tidy(page)
    box = figure.bounding_box()
    middle, y = box["x"] + box["width"] / 2, box["y"] + 0.6 * box["height"]
    page.mouse.move(middle, y)
    page.mouse.down()
    page.mouse.move(middle + box["width"] / 6, y, steps=5)
    expect(edge).to_have_attribute("title", "1")
    page.mouse.up()
    expect(page.locator(".phik-selected")).to_be_empty()
    page.keyboard.press("Control+z")
    expect(edge).to_have_attribute("title", "0")

    matrix = page.locator(".phik-correlation")
    matrix.locator(".bqplot").evaluate(_COUNT_REWRITES)
    press(page, "z_threshold", "ArrowRight")
    expect(matrix).to_contain_text("faded: Z < 3.1")
    eventually(page, lambda: page.evaluate("window.rewrites"), 1)
