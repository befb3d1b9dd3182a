"""The app's server on loopback: its start and end, whom it answers, and how many kernels it keeps."""

import http.client
import json
import re
import signal
import subprocess
import sys
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import psutil
import pytest
import websocket
from hosts import free_port, kill_tree, private_environment, wait_for_port
from jupyter_client.session import Session
from jupyter_server.services.kernels.connection.base import deserialize_binary_message

pytestmark = [pytest.mark.slow, pytest.mark.slow]

#: There Voila replaces the event loop.
AS_ON_WINDOWS = """
import asyncio, sys, webbrowser
from voila.app import Voila
from phik_widgets.app.cli import main
Voila._init_asyncio_patch = lambda _: asyncio.set_event_loop_policy(asyncio.DefaultEventLoopPolicy())
webbrowser.open = lambda address: print("opened", address, flush=True)
sys.exit(main())"""


def test_it_prints_its_address_opens_a_browser_and_obeys_ctrl_c(tmp_path):
    port = free_port()
    command = [sys.executable, "-c", AS_ON_WINDOWS, f"--port={port}"]
    with subprocess.Popen(command, env=private_environment(tmp_path), stdout=subprocess.PIPE) as app:
        overdue = threading.Timer(90, app.kill)
        overdue.start()
        printed = [app.stdout.readline() for _ in range(2)]
        app.send_signal(signal.SIGINT)
        status = app.wait()
        overdue.cancel()
    assert status == 0 and all(f"http://127.0.0.1:{port}/".encode() in line for line in printed)


#: A low cap spares the machine. So does the limit, should a websocket ever fill the server's memory again.
WITH_TWO_KERNELS = """
import datetime, resource, sys
from phik_widgets.app import cli, kernels
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
kernels.MOST_KERNELS, kernels._UNCLAIMED = 2, datetime.timedelta(seconds=float(sys.argv.pop()))
sys.exit(cli.main())"""


class App:
    def __init__(self, folder, unclaimed_seconds):
        self.port, self.log = free_port(), folder / "app.log"
        flags = ["--no-browser", f"--port={self.port}", str(unclaimed_seconds)]
        environment = {**private_environment(folder), "MALLOC_ARENA_MAX": "2", "OPENBLAS_NUM_THREADS": "1"}
        with self.log.open("w") as log:
            command = [sys.executable, "-c", WITH_TWO_KERNELS, *flags]
            self.process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        wait_for_port(self.port, self.process, self.log)

    def connection(self):
        return closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=120))

    def get(self, path="/", headers=()):
        with self.connection() as connection:
            connection.request("GET", path, headers=dict(headers))
            response = connection.getresponse()
            return response.status, response.read().decode()

    def channels(self, page, **options):
        """A websocket to the page's kernel. Unless `options` name one, it asks for no subprotocol."""
        kernel = re.search(r'"kernelId": "([^"]+)"', page)[1]
        address = f"ws://127.0.0.1:{self.port}/api/kernels/{kernel}/channels?session_id={uuid.uuid4()}"
        return closing(websocket.create_connection(address, 60, http_no_proxy=["127.0.0.1"], **options))

    def n_kernels(self):
        return len(psutil.Process(self.process.pid).children())

    def wait_for_kernels(self, count):
        deadline = time.monotonic() + 90
        while self.n_kernels() != count:
            assert time.monotonic() < deadline
            time.sleep(0.05)


@pytest.fixture
def start(tmp_path):
    with ExitStack() as stack:

        def started(unclaimed_seconds=600):
            app = App(tmp_path, unclaimed_seconds)
            stack.callback(kill_tree, app.process)
            return app

        yield started


def test_another_site_is_refused_and_starts_no_kernel(start):
    app = start()
    for headers in (
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"},
        {"Sec-Fetch-Site": "same-site"},
        {"Origin": "http://another.example"},
        {"Origin": "null"},
        {"Referer": f"http://127.0.0.1:{app.port + 1}/"},
    ):
        for path in ("/", "/voila/files/explorer.ipynb"):
            status, page = app.get(path, headers)
            assert status == 403 and "Another site" in page and '<a href="/">' in page
    assert app.n_kernels() == 0
    assert app.get(headers={"Sec-Fetch-Site": "none", "Referer": "http://another.example/"})[0] == 200


def test_a_websocket_without_the_subprotocol_is_served_also_in_binary(start):
    app = start()
    page = app.get()[1]
    with pytest.raises(websocket.WebSocketBadStatusException, match="403"):
        app.channels(page, origin="http://another.example")
    with app.channels(page) as channels:
        # As a page asks for all its widgets. The answer holds arrays, so it comes as a binary message.
        session, comm = Session(), uuid.uuid4().hex
        opening = {"comm_id": comm, "target_name": "jupyter.widget.control", "data": {}}
        for message in (
            session.msg("comm_open", opening, metadata={"version": "1.0.0"}),
            session.msg("comm_msg", {"comm_id": comm, "data": {"method": "request_states"}}),
        ):
            channels.send(json.dumps({**message, "channel": "shell"}, default=str))
        answer = next(each for each in iter(channels.recv, "") if isinstance(each, bytes))
    assert deserialize_binary_message(answer)["buffers"]
    assert psutil.Process(app.process.pid).memory_info().rss < 10**9


def test_kernels_are_capped_with_a_page_that_says_so(start):
    app = start()
    with app.connection() as impatient:
        impatient.request("GET", "/")
        app.wait_for_kernels(1)
    app.wait_for_kernels(0)
    with ThreadPoolExecutor(6) as pool:
        answers = sorted(pool.map(app.get, ["/"] * 6))
    assert [status for status, _ in answers] == [200] * 2 + [503] * 4 and app.n_kernels() == 2
    assert "open in 2 tabs" in answers[-1][1] and "Traceback" not in app.log.read_text()


def test_at_the_cap_only_a_kernel_without_a_browser_makes_room(start):
    app = start(unclaimed_seconds=0)
    connected, crashed = app.get()[1], app.get()[1]
    with app.channels(connected):
        assert app.get()[0] == 200 and app.n_kernels() == 2
    with app.channels(connected), pytest.raises(websocket.WebSocketBadStatusException, match="404"):
        app.channels(crashed)
