"""Voila, in this process, serving one notebook on loopback. Each visitor gets a kernel of their own."""

from __future__ import annotations

import asyncio
import json
import logging
import os
import pickle
import signal
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from pathlib import Path

import nbformat
import zmq
from jupyter_client.manager import KernelManager
from tornado.ioloop import IOLoop, PeriodicCallback

from phik_widgets.app.handlers import GuardedVoila
from phik_widgets.app.kernels import Kernels
from phik_widgets.app.launch import Launch
from phik_widgets.errors import SettingError

_KERNEL = "phik-widgets"
_PREFIX = "phik-widgets-"
#: For a kernel whose browser vanished without a word.
_ABANDONED_SECONDS = 600
#: Once the cell has run, Voila waits this long for its output and then serves the page without it. Its own
#: 4 s are too few on a busy machine, where hundreds of widget messages are queued before the output.
_OUTPUT_SECONDS = 300
#: On Windows a signal does not wake the event loop, and is handled only when something else does.
_WAKE_MS = 500
#: A socket's path may have 103 bytes on macOS, and Voila adds up to 66 to that of our folder.
_LONGEST_FOLDER = 37
_RANDOM_LETTERS = 8
#: Voila would load every JupyterLab extension that is installed, and some of them fail outside JupyterLab.
_EXTENSIONS = [
    "@jupyter-widgets/jupyterlab-manager",
    "@voila-dashboards/widgets-manager8",
    "anywidget",
    "bqplot",
    "bqscales",
]


def _write_notebook(folder: Path, launch: Launch) -> Path:
    # A kernel of our own, because the user's "python3" may be another environment.
    spec = {
        "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
        "display_name": _KERNEL,
        "language": "python",
        "metadata": {"supported_encryption": "curve"},
    }
    (folder / "kernels" / _KERNEL).mkdir(parents=True)
    (folder / "kernels" / _KERNEL / "kernel.json").write_text(json.dumps(spec))
    # Only this user can enter the folder, and Voila serves only the notebook's own.
    (folder / "launch.pickle").write_bytes(pickle.dumps(launch))
    code = (
        "import pathlib, pickle\nfrom phik_widgets.app.page import Page\n"
        f"Page(pickle.loads(pathlib.Path({str(folder / 'launch.pickle')!r}).read_bytes()))"
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])  # type: ignore[no-untyped-call]
    notebook.metadata.update(
        kernelspec={"name": _KERNEL, "display_name": _KERNEL, "language": "python"}, title="φK explorer"
    )
    path = folder / "page" / "explorer.ipynb"
    path.parent.mkdir()
    nbformat.write(notebook, path)  # type: ignore[no-untyped-call]
    return path


def _place_for_sockets() -> str | None:
    """A folder whose path is short enough, where the system has such sockets at all."""
    places = (tempfile.gettempdir(), os.environ.get("XDG_RUNTIME_DIR"), "/tmp", "/var/tmp")
    for place in filter(None, places) if os.name == "posix" else ():
        length = len(os.fsencode(Path(place, _PREFIX))) + _RANDOM_LETTERS
        if length <= _LONGEST_FOLDER and os.access(place, os.W_OK | os.X_OK):
            return place
    return None


def _private_transport(has_sockets: bool) -> list[str]:
    """Keeps other users of the machine from listening to the kernels."""
    if has_sockets:
        return ["--KernelManager.transport=ipc"]
    can_encrypt = hasattr(KernelManager, "transport_encryption") and zmq.has("curve")
    return ["--KernelManager.transport_encryption=auto"] if can_encrypt else []


def _on_signals(end: Callable[[], object]) -> None:
    """Call `end` on any signal to stop.

    Ctrl-C, `kill` and a closed terminal all call `end`, so that the kernels and folders are cleared.
    """
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]

    def stop(*_: object) -> None:
        # A second signal would cut the kernels' shutdown short.
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        end()

    for number in numbers:
        is_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
        if not is_nohup:
            signal.signal(number, stop)


def serve(launch: Launch, port: int | None, *, open_browser: bool) -> None:
    """Returns after Ctrl-C, when every kernel has stopped."""
    place, ended_early = _place_for_sockets(), threading.Event()
    _on_signals(ended_early.set)
    with (
        tempfile.TemporaryDirectory(prefix=_PREFIX) as folder,
        tempfile.TemporaryDirectory(prefix=_PREFIX, dir=place) as connections,
    ):
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, os.environ.get("JUPYTER_PATH")]))
        app = GuardedVoila.instance()
        app.initialize(
            [
                str(_write_notebook(Path(folder), launch)),
                "--no-browser",
                "--Voila.ip=127.0.0.1",
                f"--Voila.connection_dir_root={connections}",
                f"--Voila.config_file_paths={folder}",
                f"--Voila.log_level={logging.ERROR}",
                "--VoilaConfiguration.allow_template_override=NO",
                f"--MappingKernelManager.cull_idle_timeout={_ABANDONED_SECONDS}",
                f"--VoilaExecutor.iopub_timeout={_OUTPUT_SECONDS}",
                *_private_transport(place is not None),
                *([] if port is None else [f"--port={port}", "--Voila.port_retries=0"]),
            ]
        )
        # Only now: Voila has put in a handler of its own and, on Windows, another kind of event loop.
        loop, events = IOLoop.current(), asyncio.get_event_loop()
        _on_signals(lambda: events.call_soon_threadsafe(loop.stop))
        if ended_early.is_set():
            return
        PeriodicCallback(lambda: None, _WAKE_MS).start()
        app.voila_configuration.extension_allowlist = _EXTENSIONS
        app.voila_configuration.multi_kernel_manager_class = Kernels
        app.template_paths = [str(Path(__file__).with_name("template")), *app.template_paths]
        # Refuse other host names, so that no web page can reach the data by pointing its own name here.
        app.tornado_settings = {"allow_remote_access": False}
        logging.getLogger("tornado").setLevel(logging.ERROR)

        def announce() -> None:
            print(f"The φK explorer is at {app.connection_url} (Ctrl-C stops it)", flush=True)
            if open_browser:
                threading.Thread(target=webbrowser.open, args=[app.connection_url], daemon=True).start()

        loop.add_callback(announce)
        try:
            app.start()
        except SystemExit as error:
            raise SettingError(f"Port {port or app.port} is not free. Choose another with --port.") from error
