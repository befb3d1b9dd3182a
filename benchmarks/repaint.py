"""From a key press or click on a control to the repainted explorer, in Chromium.

    python benchmarks/repaint.py [--host lab|voila] [--only NAME ...] [--controls NAME ...]

Every change is to a value that the explorer has not seen, so nothing comes from an earlier result.
A time that misses its target has the target beside it.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

import workloads
from playwright.sync_api import sync_playwright

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "tests" / "browser"))
from hosts import Host, launch_chromium  # noqa: E402

DATA = {
    "diamonds": "workloads.diamonds()",
    "million": "workloads.floats(1_000_000, 20)",
    "wide": "workloads.floats(10_000, 200)",
}
RUNS = 7
CONTROLS = {
    "z": "Z threshold",
    "c": "c",
    "pair": "pair",
    "edge": "one column's bins",
    "bins": "all bins",
    "sampling": "sampling",
    "target": "target",
    "by": "group",
}
#: The most milliseconds that each control should take. A control is timed only on the tables that list it.
TARGETS = {
    "diamonds": dict.fromkeys(CONTROLS, 100) | {"target": 200, "by": 200},
    "million": {"z": 150, "c": 150, "pair": 150, "edge": 200, "bins": 250, "sampling": 500},
    "wide": {"z": 500, "c": 500, "pair": 500, "edge": 700, "bins": 2_000, "sampling": 2_000},
}
# The explorer drops its stale mark after it has sent the last of a result's marks. The clock stops at
# the frame after that, or after any change to a figure that follows close behind.
STOPWATCH = """() => {
  const explorer = document.querySelector('.phik-explorer');
  const frame = explorer.querySelector('.phik-frame');
  const afterFrame = (then) => requestAnimationFrame(() => setTimeout(then));
  window.lap = new Promise((resolve) => {
    let start, end, wasStale = false, answered = false, quiet;
    const stopped = new AbortController();
    for (const type of ['keydown', 'mousedown', 'change'])
      addEventListener(type, (e) => (start ??= e.timeStamp), { capture: true, signal: stopped.signal });
    const observer = new MutationObserver((records) => {
      const stale = frame.dataset.stale === 'true';
      wasStale ||= records.some((record) => record.target === frame && record.attributeName === 'data-stale');
      const drawn = records.some((record) => record.target.closest?.('.phik-halves .bqplot, .phik-ranking'));
      if (!wasStale || stale || (answered && !drawn)) return;
      answered = true;
      afterFrame(() => {
        end = performance.now();
        clearTimeout(quiet);
        quiet = setTimeout(() => { observer.disconnect(); stopped.abort(); resolve(end - start); }, 100);
      });
    });
    observer.observe(explorer, { subtree: true, childList: true, attributes: true });
  });
}"""


def settle(page):
    page.wait_for_timeout(600)
    page.locator(".phik-stale, .phik-reported").first.wait_for(state="detached")
    page.wait_for_timeout(400)


def median(page, change, runs):
    laps = []
    for run in range(runs):
        page.evaluate(STOPWATCH)
        change(run)
        laps.append(page.evaluate("window.lap"))
        page.mouse.move(0, 0)
        settle(page)
    return statistics.median(laps)


def changes_on(page):
    """For each control, the change to make in a run, and the number of runs."""
    n_columns = page.locator(".phik-pickers select").first.locator("option").count()

    def press(selector, key="ArrowRight"):
        def change(run):
            if run == 0:
                page.locator(selector).first.focus()
                page.wait_for_timeout(300)
            page.keyboard.press(key)

        return change

    def click_pair(run):
        plot = page.locator(".phik-correlation .phik-plot")
        cells = plot.locator(".heatmapcell")
        if cells.count():
            cells.nth(n_columns * (run + 1)).hover(force=True)
        else:
            plot.hover(position={"x": 200 + 11 * run, "y": 40})
        page.wait_for_timeout(300)
        page.mouse.down()
        page.mouse.up()

    def pick(name):
        """The first option is the one that the explorer starts with."""
        return lambda run: page.locator(f".phik-{name} select").select_option(index=run + 1)

    return {
        "z": (press(".phik-z_threshold .noUi-handle", "PageUp"), RUNS),
        "c": (press(".phik-noise_c .noUi-handle"), RUNS),
        "pair": (click_pair, RUNS),
        "edge": (press(".phik-edge[data-index='4']"), RUNS),
        "bins": (press(".phik-bins .noUi-handle"), 5),
        "sampling": (pick("sampling"), 4),
        "target": (pick("target"), RUNS),
        "by": (pick("by"), RUNS),
    }


def measure(page, controls):
    changes = changes_on(page)
    for name in controls:
        yield median(page, *changes[name])
        if name in ("sampling", "target"):
            # The questions are timed one at a time, under the default test.
            page.locator(f".phik-{name} select").select_option(index=0)
            settle(page)


def lap_text(ms, target):
    return f"{ms:,.0f} ms" + (f" (over {target:,})" if ms > target else "")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--host", choices=("lab", "voila"), default="lab")
    parser.add_argument("--only", nargs="+", choices=DATA, default=list(DATA))
    parser.add_argument("--controls", nargs="+", choices=CONTROLS, help="target and by: on diamonds only")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        host, browser = Host(arguments.host, Path(folder)), launch_chromium(playwright)
        print(f"{workloads.machine()}; Chromium {browser.version}; {arguments.host}\n")
        controls = arguments.controls or list(CONTROLS)
        print(f"| data | {' | '.join(CONTROLS[name] for name in controls)} |\n|---{'|---' * len(controls)}|")
        try:
            for name in arguments.only:
                page = browser.new_page(viewport={"width": 1400, "height": 1300})
                page.set_default_timeout(300_000)
                setup = f"import sys; sys.path.insert(0, {str(HERE)!r})\nimport workloads, phik_widgets as pw"
                host.open(page, setup, f"pw.explore({DATA[name]})")
                page.wait_for_selector(".phik-edge")
                settle(page)
                timed = [each for each in controls if each in TARGETS[name]]
                times = zip(timed, measure(page, timed), strict=True)
                laps = {each: lap_text(ms, TARGETS[name][each]) for each, ms in times}
                print(f"| {name} | {' | '.join(laps.get(each, '') for each in controls)} |", flush=True)
                host.stop_kernels(page)
                page.close()
        finally:
            host.close()


if __name__ == "__main__":
    main()
