"""From a key press or click on a control to the repainted explorer, in Chromium.

    python benchmarks/repaint.py [--host lab|voila] [--only NAME ...]

Every change is to a value that the explorer has not seen, so nothing comes from an earlier result.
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
      const drawn = records.some((record) => record.target.closest?.('.phik-halves .bqplot'));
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


def median(page, change, runs=RUNS):
    laps = []
    for run in range(runs):
        page.evaluate(STOPWATCH)
        change(run)
        laps.append(page.evaluate("window.lap"))
        page.mouse.move(0, 0)
        settle(page)
    return statistics.median(laps)


def measure(page, n_columns):
    def press(selector, key="ArrowRight"):
        page.locator(selector).first.focus()
        return lambda _: page.keyboard.press(key)

    def click_pair(run):
        plot = page.locator(".phik-correlation .phik-plot")
        cells = plot.locator(".heatmapcell")
        if cells.count():
            cells.nth(n_columns * (run + 1)).hover()
        else:
            plot.hover(position={"x": 200 + 11 * run, "y": 40})
        page.wait_for_timeout(300)
        page.mouse.down()
        page.mouse.up()

    schemes = ["multinomial", "rows", "columns", "hypergeometric"]
    sampling = page.locator(".phik-sampling select")
    return [
        median(page, press(".phik-z_threshold .noUi-handle", "PageUp")),
        median(page, press(".phik-noise_c .noUi-handle")),
        median(page, click_pair),
        median(page, press(".phik-edge[data-index='4']")),
        median(page, press(".phik-bins .noUi-handle"), 5),
        median(page, lambda run: sampling.select_option(label=schemes[run]), len(schemes)),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--host", choices=("lab", "voila"), default="lab")
    parser.add_argument("--only", nargs="+", choices=DATA, default=list(DATA))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        host, browser = Host(arguments.host, Path(folder)), launch_chromium(playwright)
        print(f"{workloads.machine()}; Chromium {browser.version}; {arguments.host}\n")
        print(
            "| data | Z threshold | c | pair | one column's bins | all bins | sampling |\n" + "|---" * 7 + "|"
        )
        try:
            for name in arguments.only:
                page = browser.new_page(viewport={"width": 1400, "height": 1300})
                page.set_default_timeout(300_000)
                setup = f"import sys; sys.path.insert(0, {str(HERE)!r})\nimport workloads, phik_widgets as pw"
                host.open(page, setup, f"pw.explore({DATA[name]})")
                page.wait_for_selector(".phik-edge")
                settle(page)
                n_columns = page.locator(".phik-pickers select").first.locator("option").count()
                print(
                    f"| {name} | " + " | ".join(f"{ms:,.0f} ms" for ms in measure(page, n_columns)) + " |",
                    flush=True,
                )
                host.stop_kernels(page)
                page.close()
        finally:
            host.close()


if __name__ == "__main__":
    main()
