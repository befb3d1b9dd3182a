import re

import pytest
from hosts import Host, launch_chromium, watch_errors
from playwright.sync_api import expect, sync_playwright

_PATIENCE_MS = 90_000
expect.set_options(timeout=_PATIENCE_MS / 2)


@pytest.fixture(scope="module")
def context():
    """Shared, so that the hosts' scripts are fetched and compiled once."""
    with sync_playwright() as playwright:
        yield launch_chromium(playwright).new_context(viewport={"width": 1400, "height": 1500})


@pytest.fixture(scope="session")
def hosts(tmp_path_factory):
    started = {}

    def host_of(kind):
        if kind not in started:
            started[kind] = Host(kind, tmp_path_factory.mktemp(kind))
        return started[kind]

    yield host_of
    for host in started.values():
        host.close()


@pytest.fixture
def new_page(context):
    """Makes pages, and fails the test if any of them had an uncaught error or reached beyond this machine."""
    pages, errors, origins = [], [], set()

    def make():
        page = context.new_page()
        page.set_default_timeout(_PATIENCE_MS)
        page.on("framenavigated", lambda frame: origins.update(re.findall(r"^http://[^/]+", frame.url)))
        pages.append(page)
        errors.append(watch_errors(page))
        return page

    yield make
    last = context.new_page()
    for page in pages:
        page.close()
    # The next test is offered none of this one's settings.
    devtools = context.new_cdp_session(last)
    for origin in origins:
        devtools.send("Storage.clearDataForOrigin", {"origin": origin, "storageTypes": "local_storage"})
    last.close()
    assert not any(errors)


@pytest.fixture(params=["lab", "voila"])
def host(request, hosts):
    return hosts(request.param)


@pytest.fixture
def show(host, new_page):
    """Runs code in the host, and gives the page once a figure is drawn."""
    pages = []

    def run(*cells, size=None, ready=".phik-plot text.label", **looks):
        page = new_page()
        pages.append(page)
        if size:
            page.set_viewport_size(size)
        page.notebook = host.open(
            page, "import numpy as np, pandas as pd, phik_widgets as pw", *cells, **looks
        )
        page.wait_for_selector(ready)
        return page

    yield run
    for page in pages:
        host.stop_kernels(page)
