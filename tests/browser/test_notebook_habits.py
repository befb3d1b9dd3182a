"""The explorer through a day's work in a notebook."""

import pytest
from playwright.sync_api import expect
from screen import eventually, expect_matrix, press

import phik_widgets as pw

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.parametrize("host", ["lab"], indirect=True)]
NOTEBOOK = "window.jupyterapp.shell.currentWidget"
EXPLORE = "pw.explore(pw.datasets.car_insurance())"
COUNT = "import ipywidgets; print(len(ipywidgets.Widget.get_manager_state()['state']), 'widgets')"


def run_cell(page, index, code=None):
    """As Ctrl+Enter does. A cell past the last is added."""
    page.evaluate(
        f"""async ([index, code]) => {{
          const notebook = {NOTEBOOK}.content;
          if (index === notebook.widgets.length) notebook.model.sharedModel.addCell({{ cell_type: 'code' }});
          if (code) notebook.widgets[index].model.sharedModel.setSource(code);
          notebook.deselectAll();
          notebook.activeCellIndex = index;
          await window.jupyterapp.commands.execute('notebook:run-cell');
        }}""",
        [index, code],
    )
    return page.locator(".jp-Notebook .jp-Cell").nth(index).locator(".jp-OutputArea")


def test_keys_stay_in_the_explorer_and_a_restart_leaves_the_last_picture(show, cars):
    page = show(EXPLORE)
    expect_matrix(page, pw.phik_matrix(cars))
    expect(page.locator(".phik-doubts")).to_have_count(0)
    page.evaluate("""() => {
      window.commandsRun = [];
      window.jupyterapp.commands.commandExecuted.connect((_, { id }) => window.commandsRun.push(id));
    }""")
    places = [
        ".phik-pickers select",
        ".phik-sampling select",
        ".phik-bins .noUi-handle",
        ".phik-tab-row button",
    ]
    for place in [*places, ".phik-size"]:
        element = page.locator(place).first
        element.focus() if place in places else element.click()
        for key in ("b", "d", "d", "x", "1", "m"):
            page.keyboard.press(key)
    assert page.evaluate("window.commandsRun") == []
    page.locator(".phik-sampling select").select_option(label="auto")

    page.evaluate(f"() => {NOTEBOOK}.sessionContext.session.kernel.restart()")
    before = """(explorer) => [explorer, ...explorer.querySelectorAll('.jupyter-widgets-disconnected')]
      .map((element) => getComputedStyle(element, '::before').content).filter((text) => text !== 'none')"""
    line = '"The kernel has stopped, so this is the last picture. Run the cell again."'
    eventually(page, lambda: page.locator(".phik-explorer").evaluate(before), [line])
    expect_matrix(page, pw.phik_matrix(cars))


def test_the_ways_in_and_out_by_keyboard_and_an_output_of_another_cell(show, cars):
    page = show("import ipywidgets; out = ipywidgets.Output(); out", EXPLORE)
    expect_matrix(page, pw.phik_matrix(cars))
    cell = page.locator(".jp-Notebook .jp-Cell").nth(2)
    page.locator(".phik-explorer").focus()
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".phik-correlation [role=grid]")).to_be_focused()
    page.keyboard.press("Escape")
    expect(cell).to_be_focused()
    page.keyboard.press("b")
    expect(page.locator(".jp-Notebook .jp-Cell")).to_have_count(4)
    for count, place in enumerate([".phik-correlation [role=grid]", ".phik-bin-editor input"], 4):
        page.locator(place).first.press("Shift+Enter")
        expect(cell.locator(".jp-InputPrompt")).to_have_text(f"[{count}]:")

    for _ in range(2):
        run_cell(page, 2, f"with out: display({EXPLORE})")
    first = page.locator(".phik-explorer").first
    expect(page.locator(".phik-explorer")).to_have_count(2)
    press(first, "bins", "ArrowLeft")
    expect_matrix(page, pw.phik_matrix(cars, bins=9), ".phik-correlation >> nth=0")


def test_reruns_a_kept_explorer_shown_twice_and_a_late_echo(show, cars):
    page = show(f"kept = {EXPLORE}; kept")
    one = int(run_cell(page, 2, COUNT).inner_text().split()[0])
    for _ in range(3):
        run_cell(page, 1, EXPLORE)
    expect(run_cell(page, 2)).to_have_text(f"{one} widgets")

    run_cell(page, 1, "kept")
    expect_matrix(page, pw.phik_matrix(cars))
    press(page, "bins", "ArrowLeft", 3)
    expect_matrix(page, pw.phik_matrix(cars, bins=7))
    slowly = "for kept.model.z_threshold in (6.6, 2.3, 5.7, 2): time.sleep(0.2)"
    run_cell(page, 2, f"import time\n{slowly}")
    page.wait_for_timeout(500)
    expect(run_cell(page, 2, "print(kept.model.z_threshold)")).to_have_text("2.0")
    expect(page.locator(".phik-z_threshold .widget-readout")).to_have_text("2.0")

    downloads = []
    page.on("download", lambda download: downloads.append(download.suggested_filename))
    second = run_cell(page, 2, "kept")
    expect(second.locator(".phik-table .heatmapcell").first).to_be_attached()
    for count, kind in enumerate(("PNG", "SVG", "SVG"), 1):
        second.locator(".phik-table").get_by_role("button", name=kind).click()
        eventually(page, lambda count=count: len(downloads) >= count, True)
    page.wait_for_timeout(500)
    assert downloads == [f"mileage-car_size.{suffix}" for suffix in ("png", "svg", "svg")]
