"""Retakes the pictures in docs/images, from a real Voila page."""

import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "tests" / "browser"))
from hosts import Host, launch_chromium  # noqa: E402

SETUP = f"import sys; sys.path.insert(0, {str(HERE)!r})\nimport workloads, phik_widgets as pw"
PICTURES = {
    "explorer": "pw.explore(pw.datasets.car_insurance())",
    "findings": "e = pw.explore(workloads.diamonds(), quantile=True, pair=('carat', 'price'))"
    "; e.tab = 'findings'; e",
    "wide": "pw.explore(workloads.floats(10_000, 200), bins={'x3': 100, 'x4': 100}, "
    "pair=('x3', 'x4'), order='cluster')",
}


def main():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        host, browser = Host("voila", Path(folder)), launch_chromium(playwright)
        try:
            for name, code in PICTURES.items():
                page = browser.new_page(viewport={"width": 1360, "height": 1300})
                page.set_default_timeout(120_000)
                host.open(page, SETUP, code, dark=name == "findings")
                page.wait_for_selector(".phik-edge")
                page.locator(".phik-stale, .phik-reported").first.wait_for(state="detached")
                page.wait_for_timeout(2000)
                page.locator(".phik-explorer").screenshot(
                    path=HERE.parent / "docs" / "images" / f"{name}.png"
                )
                host.stop_kernels(page)
        finally:
            host.close()


if __name__ == "__main__":
    main()
