"""A page that loads slowly, as on a busy machine, still ends on the results."""

import re

import pytest
from playwright.sync_api import expect
from screen import eventually, expect_matrix, press

import phik_widgets as pw

pytestmark = pytest.mark.xdist_group("browser")

HELD_BACK = """
import pathlib, time, phik_widgets as pw
from phik_widgets.model.job import Job

def held_back(*arguments, run=Job.run):
    while not pathlib.Path("go").exists():
        time.sleep(0.05)
    run(*arguments)
    pathlib.Path("done").touch()

Job.run = held_back
pw.explore(pw.datasets.car_insurance())
"""


def test_results_that_arrive_while_the_page_loads_its_scripts_are_shown(hosts, new_page, cars):
    """The browser drops what the kernel sends after its list of widgets and before they are built."""
    host, page, frames, scripts = hosts("voila"), new_page(), [], []

    def has_list():
        return any("update_states" in frame for frame in frames)

    page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: frames.append(str(frame))))
    page.route(
        re.compile("/bqplot/static/"), lambda got: scripts.append(got) if has_list() else got.continue_()
    )
    host.open(page, HELD_BACK)
    eventually(page, has_list, True)
    (host.folder / "go").touch()
    eventually(page, (host.folder / "done").exists, True)
    page.wait_for_timeout(300)
    frames.clear()
    assert scripts
    for script in scripts:
        script.continue_()
    expect_matrix(page, pw.phik_matrix(cars))
    host.stop_kernels(page)


#: Has the two seconds that anywidget allows a module run out at once. It reports that as an uncaught error.
NO_TIME_TO_LOAD = """
const timeout = AbortSignal.timeout.bind(AbortSignal);
AbortSignal.timeout = (ms) => {
  if (ms !== 2000) return timeout(ms);
  const late = new AbortController();
  queueMicrotask(() => late.abort());
  return late.signal;
};
addEventListener("unhandledrejection", (event) => {
  if (!event.reason?.message?.includes("Failed to initialize")) return;
  window.wasLate = true;
  event.preventDefault();
});
"""


def test_modules_that_load_late_still_hear_the_kernel(hosts, new_page, cars):
    host, page = hosts("voila"), new_page()
    page.add_init_script(NO_TIME_TO_LOAD)
    host.open(page, "import phik_widgets as pw; pw.explore(pw.datasets.car_insurance())")
    expect_matrix(page, pw.phik_matrix(cars))
    assert page.evaluate("window.wasLate")
    press(page, "bins", "ArrowLeft", 7)
    phik = pw.phik_matrix(cars, bins=3).loc["mileage", "car_size"]
    expect(page.locator(".phik-figures")).to_contain_text(f"φK {phik:.2f}")
    host.stop_kernels(page)
