"""Reading what is really drawn on the page."""

import time

import numpy as np

#: The visible texts of a figure that overlap each other or stick out of it.
_FAULTS = """(root) => [...root.querySelectorAll('.bqplot')].flatMap((figure) => {
  const frame = figure.getBoundingClientRect();
  const texts = [...figure.querySelectorAll('text.label')].filter((text) => text.textContent.length > 1);
  const slanted = (text) => text.parentNode.getAttribute('transform').includes('rotate(-45)');
  const boxes = texts.map((text) => text.getBoundingClientRect());
  // A text's box has about a pixel of air above and below the letters.
  const across = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1.5;
  const down = (a, b) => Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1.5;
  return texts.flatMap((text, index) => {
    const box = boxes[index];
    const outside = box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 1
      || box.bottom > frame.bottom + 1;
    const hit = !slanted(text) && texts.find((other, earlier) =>
      earlier < index && !slanted(other) && across(box, boxes[earlier]) && down(box, boxes[earlier]));
    if (outside) return [`clipped: ${text.textContent}`];
    return hit ? [`${text.textContent} on ${hit.textContent}`] : [];
  });
}).concat(root.scrollWidth > root.clientWidth + 1 ? ['the explorer is wider than its place'] : [])"""
#: The text drawn over each cell, row by row.
_CELL_TEXTS = """(root) => {
  const labels = [...root.querySelectorAll('text.label')]
    .map((text) => [text.getBoundingClientRect(), text.textContent]);
  const rows = [...root.querySelectorAll('.heatmaprow')];
  return rows.map((row) => [...row.querySelectorAll('rect')].map((cell) => {
    const { left, right, top, bottom } = cell.getBoundingClientRect();
    const inside = ([b]) => b.left >= left && b.right <= right && b.top >= top && b.bottom <= bottom;
    return labels.find(inside)?.[1] ?? '';
  }));
}"""


def eventually(page, read, wanted, seconds=45):
    deadline = time.monotonic() + seconds
    while (found := read()) != wanted and time.monotonic() < deadline:
        page.wait_for_timeout(100)
    assert found == wanted, f"{found} is not {wanted}"


def as_drawn(frame, decimals, diagonal=True):
    texts = [
        [f"{value:z,.{decimals if abs(value) < 99.95 else 0}f}" for value in row] for row in np.asarray(frame)
    ]
    return [[text if diagonal or i != j else "" for j, text in enumerate(row)] for i, row in enumerate(texts)]


def expect_cells(page, view, wanted):
    eventually(page, lambda: page.locator(view).evaluate(_CELL_TEXTS), wanted)


def expect_matrix(page, matrix, view=".phik-correlation", decimals=2):
    """Small cells have their numbers below the diagonal, and their signs above it."""
    wanted = as_drawn(matrix, decimals, diagonal=False)

    def read():
        rows = page.locator(view).evaluate(_CELL_TEXTS)
        if any(text for i, row in enumerate(rows) for text in row[i:]):
            return rows
        return [[rows[max(i, j)][min(i, j)] for j in range(len(row))] for i, row in enumerate(rows)]

    eventually(page, read, wanted)


def expect_table(page, frame, decimals=1):
    expect_cells(page, ".phik-table", as_drawn(frame, decimals))


def expect_tidy(page, part=".phik-explorer"):
    """bqplot lays a figure out only while it is in view, so the part has to be."""
    eventually(page, lambda: page.locator(part).evaluate(_FAULTS), [], seconds=20)


def settled_cell(page, view, index):
    """A cell that has stopped moving. bqplot takes up a new size 300 ms late, and would dodge a click."""
    cell, places = page.locator(f"{view} .heatmapcell").nth(index), []
    while len(places) < 8 or any(place != places[-1] for place in places[-8:]):
        places.append(cell.bounding_box())
        page.wait_for_timeout(100)
        assert len(places) < 450, "The figure never came to rest."
    return cell


def press(page, control, key, times=1):
    for _ in range(times):
        page.locator(f".phik-{control} .noUi-handle").press(key)


def tuned_edges(page):
    """The inner edges in the first edge editor."""
    edges = page.locator(".phik-edge-editor:visible").first.locator(".phik-edge")
    edges.first.wait_for(state="attached")
    return edges.evaluate_all("(edges) => edges.map(({ title }) => Number(title.replaceAll(',', '')))")[1:-1]


def tune(page, edges):
    """Type these into the first edge editor, and wait for them to take effect."""
    field = page.locator(".phik-edge-editor:visible").first.locator("input[type=text]")
    field.fill(", ".join(map(str, edges)))
    field.press("Enter")
    eventually(page, lambda: tuned_edges(page), edges)
