"""From a key press or click on a control to the repainted explorer, in Chromium.

    python benchmarks/repaint.py [--host lab|voila] [--only NAME ...] [--controls NAME ...]

Every change is to a value that the explorer has not seen, so nothing comes from an earlier result.
After each comes a move of the slider on a bare page in the same host, which shows what the host itself takes.
A figure that misses its target has the target beside it.
"""

import argparse
import statistics
import sys
import tempfile
from functools import partial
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
BARE_PAGE = """
import bqplot as bq, ipywidgets as w, numpy as np
rng, slider, figures = np.random.default_rng(0), w.IntSlider(), []
for _ in range(2):
    rows, columns, colours = bq.OrdinalScale(), bq.OrdinalScale(), bq.ColorScale(min=0, max=1)
    scales = {"row": rows, "column": columns, "color": colours}
    cells = bq.GridHeatMap(color=rng.random((10, 10)), scales=scales, display_format=".2f")
    axes = [bq.Axis(scale=columns), bq.Axis(scale=rows, orientation="vertical")]
    figures.append(bq.Figure(marks=[cells], axes=axes, layout={"width": "50%"}))
    slider.observe(lambda _, cells=cells: setattr(cells, "color", rng.random((10, 10))), "value")
w.VBox([slider, w.HBox(figures)]).add_class("bare")"""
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
#: On `diamonds`, the most that each control should take as a multiple of the bare page's time.
RATIOS = {"z": 1.5, "pair": 1.5, "c": 1.3, "sampling": 1.4, "edge": 2, "target": 2, "bins": 3, "by": 3}
#: On the large tables, the most milliseconds. A control is timed only on those that list it.
MILLISECONDS = {
    "million": {"z": 150, "c": 150, "pair": 150, "edge": 200, "bins": 250, "sampling": 500},
    "wide": {"z": 500, "c": 500, "pair": 500, "edge": 700, "bins": 2_000, "sampling": 2_000},
}
# The explorer drops its stale mark after it has sent the last of a result's marks. The clock stops at
# the frame after that, or after any change to a figure that follows close behind. The bare page has no mark.
STOPWATCH = """() => {
  const explorer = document.querySelector('.phik-explorer, .bare');
  const frame = explorer.querySelector('.phik-frame');
  const figures = '.phik-halves .bqplot, .phik-ranking, .bare .bqplot';
  const afterFrame = (then) => requestAnimationFrame(() => setTimeout(then));
  window.lap = new Promise((resolve) => {
    let start, end, wasStale = !frame, answered = false, quiet;
    const stopped = new AbortController();
    for (const type of ['keydown', 'mousedown', 'change'])
      addEventListener(type, (e) => (start ??= e.timeStamp), { capture: true, signal: stopped.signal });
    const observer = new MutationObserver((records) => {
      const stale = frame?.dataset.stale === 'true';
      wasStale ||= records.some((record) => record.target === frame && record.attributeName === 'data-stale');
      const drawn = records.some((record) => record.target.closest?.(figures));
      if (!wasStale || stale || ((answered || !frame) && !drawn)) return;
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


def lap(page, change):
    page.evaluate(STOPWATCH)
    change()
    milliseconds = page.evaluate("window.lap")
    page.mouse.move(0, 0)
    return milliseconds


def medians(page, bare, change, runs):
    """Of the explorer and of the bare page, in turns so that both meet the same load."""
    laps = []
    for run in range(runs):
        ours = lap(page, partial(change, run))
        settle(page)
        laps.append((ours, lap(bare, partial(bare.keyboard.press, "ArrowRight"))))
    return [statistics.median(each) for each in zip(*laps, strict=True)]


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


def measure(page, bare, controls):
    changes = changes_on(page)
    for name in controls:
        yield medians(page, bare, *changes[name])
        if name in ("sampling", "target"):
            # The questions are timed one at a time, under the default test.
            page.locator(f".phik-{name} select").select_option(index=0)
            settle(page)


def lap_text(data, control, ours, bare):
    if data in MILLISECONDS:
        target = MILLISECONDS[data][control]
        verdict = f" (over {target:,} ms)" if ours > target else ""
    else:
        verdict = f" (over {RATIOS[control]}×)" if ours > RATIOS[control] * bare else ""
    return f"{ours:,.0f} ms, {ours / bare:.2f}× {bare:.0f}{verdict}"


def opened(browser, host, *cells):
    page = browser.new_page(viewport={"width": 1400, "height": 1300})
    page.set_default_timeout(300_000)
    host.open(page, *cells)
    page.wait_for_selector(".phik-edge, .bare .heatmapcell")
    settle(page)
    return page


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
            bare = opened(browser, host, BARE_PAGE)
            bare.locator(".noUi-handle").focus()
            for name in arguments.only:
                setup = f"import sys; sys.path.insert(0, {str(HERE)!r})\nimport workloads, phik_widgets as pw"
                page = opened(browser, host, setup, f"pw.explore({DATA[name]})")
                timed = [each for each in controls if each in MILLISECONDS.get(name, RATIOS)]
                times = zip(timed, measure(page, bare, timed), strict=True)
                laps = {each: lap_text(name, each, *both) for each, both in times}
                print(f"| {name} | {' | '.join(laps.get(each, '') for each in controls)} |", flush=True)
                host.stop_kernels(page)
                page.close()
        finally:
            host.close()


if __name__ == "__main__":
    main()
