"""The app's server where Voila replaces the event loop, as it does on Windows."""

import signal
import subprocess
import sys
import threading

from hosts import free_port, private_environment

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
