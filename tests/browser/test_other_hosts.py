"""VS Code's own widget manager in a page of ours, and those of Colab's traits that a page can have."""

import subprocess
import sys
import tarfile
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect
from screen import expect_matrix, expect_table, press, settled_cell

import phik_widgets as pw
from phik_widgets.display.palette import DARK

pytestmark = pytest.mark.xdist_group("browser")
VSCODE_MANAGER = "@vscode/jupyter-ipywidgets8@1.0.9"
SHARED = Path(sys.prefix, "share", "jupyter")
EXPLORE = "pw.explore(pw.datasets.car_insurance())"
#: As tall as a long notebook, which is how VS Code may lay out its outputs.
TALL = 6000
#: Requests are counted, since those of a subshell may overlap with a cell's.
DROP_WHILE_IDLE = """
session, n_requests, dropped = get_ipython().kernel.session, 1, []
def send(stream, kind, content=None, *rest, send=session.send, **options):
    global n_requests
    if kind == "status":
        n_requests = max(0, n_requests + (1 if content["execution_state"] == "busy" else -1))
    if kind == "comm_msg" and not n_requests:
        return dropped.append(kind)
    return send(stream, kind, content, *rest, **options)
session.send = send"""
COLAB_DARK = """:root[theme=dark] { --colab-primary-text-color: #d5d5d5;
  --colab-primary-surface-color: #383838; --jp-ui-font-color1: var(--colab-primary-text-color); }"""


@pytest.fixture
def vscode(hosts, new_page, tmp_path):
    """The page is a frame in JupyterLab's, from which it takes nothing but the connection to a kernel."""
    fetch = ["npm", "pack", "--silent", "--prefer-offline", VSCODE_MANAGER]
    subprocess.run(fetch, cwd=tmp_path, check=True)
    with tarfile.open(next(tmp_path.glob("*.tgz"))) as archive:
        (tmp_path / "ipywidgets.js").write_bytes(archive.extractfile("package/dist/ipywidgets.js").read())
    files = {
        "page.html": Path(__file__).with_name("vscode_page.html"),
        "ipywidgets.js": tmp_path / "ipywidgets.js",
        "require.js": SHARED / "voila/templates/base/static/require.min.js",
    }

    def serve(route):
        name = urlsplit(route.request.url).path.removeprefix("/vscode/")
        route.fulfill(path=files.get(name, SHARED / "nbextensions" / name))

    page, lab = new_page(), hosts("lab")
    lab.visit(page, lab.write(["pass"]))
    page.route("**/vscode/**", serve)
    style = f"position: fixed; inset: 0; z-index: 9999; width: 100%; height: {TALL}px; background: white"
    add = """(style) => document.body.appendChild(
      Object.assign(document.createElement('iframe'), { src: '/vscode/page.html', style }))"""
    frame = page.evaluate_handle(add, style).content_frame()
    frame.wait_for_function("'run' in window")
    frame.run = lambda cell, code: frame.evaluate("(cell) => run(...cell)", [cell, code])
    frame.run("imports", "import phik_widgets as pw")
    yield frame
    frame.evaluate("stopKernel()")
    lab.stop_kernels(page)


def expect_recovery(page, cars):
    """With a kernel that drops what the worker sends."""
    press(page, "bins", "ArrowLeft")
    expect_matrix(page, pw.phik_matrix(cars, bins=9))
    press(page, "bins", "ArrowLeft", 4)
    expect_matrix(page, pw.phik_matrix(cars, bins=5))
    expect_table(page, pw.contingency(cars, "mileage", "car_size", bins=5).z[::-1])
    expect(page.locator(".phik-stale, .phik-reported")).to_have_count(0)


def test_the_widget_manager_of_vs_code(vscode, cars):
    vscode.run("first", EXPLORE)
    expect_matrix(vscode, pw.phik_matrix(cars))
    press(vscode, "bins", "ArrowLeft", 3)
    expect_matrix(vscode, pw.phik_matrix(cars, bins=7))
    settled_cell(vscode, ".phik-correlation", 2 * 5).click(force=True)
    expect_table(vscode, pw.contingency(cars, "area", "car_color").z)

    vscode.get_by_role("button", name="How to read this").click()
    guide = vscode.locator(".phik-page").bounding_box()
    assert guide["y"] >= 0 and guide["y"] + guide["height"] < 900
    vscode.get_by_role("button", name="Close").click()

    # Each explorer hides its own still picture, and no other.
    vscode.run("second", f"second = {EXPLORE}; second")
    expect_matrix(vscode, pw.phik_matrix(cars), "#second .phik-correlation")
    expect(vscode.locator("#second .phik-stand-in")).to_be_hidden()
    vscode.run("third", "second.close()")
    expect(vscode.locator("#second .phik-stand-in")).to_be_visible()
    expect(vscode.locator("#first .phik-stand-in")).to_be_hidden()

    vscode.run("third", DROP_WHILE_IDLE)
    vscode.run("first", EXPLORE)
    expect_matrix(vscode, pw.phik_matrix(cars))
    expect_recovery(vscode, cars)
    vscode.run("third", "assert dropped")

    vscode.add_style_tag(content=COLAB_DARK)
    vscode.evaluate("document.documentElement.setAttribute('theme', 'dark')")
    expect(vscode.locator(".phik-explorer")).to_have_css("background-color", "rgb(56, 56, 56)")
    expect(vscode.locator(".phik-bins .widget-label")).to_have_css("color", "rgb(213, 213, 213)")
    name = vscode.locator(".phik-correlation text.label", has_text="mileage").first
    expect(name).to_have_css("fill", "rgb({}, {}, {})".format(*bytes.fromhex(DARK.ink[1:])))


@pytest.mark.parametrize("host", ["lab"], indirect=True)
def test_a_page_asks_for_the_bursts_that_the_kernel_dropped(show, cars):
    expect_recovery(show(DROP_WHILE_IDLE, EXPLORE), cars)
