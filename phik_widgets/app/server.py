"""Voila, in this process, serving one notebook on loopback. Each visitor gets a kernel of their own."""

from __future__ import annotations

import asyncio
import json
import logging
import os
import signal
import sys
import tempfile
import threading
import webbrowser
from pathlib import Path
from typing import Any

import nbformat
from tornado.ioloop import IOLoop
from voila.app import Voila

from phik_widgets.errors import SettingError

_KERNEL = "phik-widgets"
_ABANDONED_SECONDS = 600


def _write_notebook(folder: Path, launch: dict[str, Any]) -> Path:
    # A kernel of our own, because the user's "python3" may be another environment.
    spec = {
        "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
        "display_name": _KERNEL,
        "language": "python",
    }
    (folder / "kernels" / _KERNEL).mkdir(parents=True)
    (folder / "kernels" / _KERNEL / "kernel.json").write_text(json.dumps(spec))
    code = f"from phik_widgets.app.page import Page\nPage.launched({json.dumps(launch)!r})"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])  # type: ignore[no-untyped-call]
    notebook.metadata.update(
        kernelspec={"name": _KERNEL, "display_name": _KERNEL, "language": "python"}, title="φK explorer"
    )
    path = folder / "page" / "explorer.ipynb"
    path.parent.mkdir()
    nbformat.write(notebook, path)  # type: ignore[no-untyped-call]
    return path


def _private_transport(folder: str) -> list[str]:
    """Sockets in our own folder keep the kernels from other users, where their paths are short enough."""
    return ["--KernelManager.transport=ipc"] if os.name == "posix" and len(folder) < 34 else []


def serve(launch: dict[str, Any], port: int | None, *, open_browser: bool) -> None:
    """Returns after Ctrl-C, when every kernel has stopped."""
    with tempfile.TemporaryDirectory(prefix="phik-widgets-") as folder:
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, os.environ.get("JUPYTER_PATH")]))
        app = Voila.instance()
        app.initialize(
            [
                str(_write_notebook(Path(folder), launch)),
                "--no-browser",
                "--Voila.ip=127.0.0.1",
                f"--Voila.connection_dir_root={folder}",
                f"--Voila.config_file_paths={folder}",
                f"--Voila.log_level={logging.ERROR}",
                "--VoilaConfiguration.allow_template_override=NO",
                f"--MappingKernelManager.cull_idle_timeout={_ABANDONED_SECONDS}",
                *_private_transport(folder),
                *([] if port is None else [f"--port={port}", "--Voila.port_retries=0"]),
            ]
        )
        app.template_paths = [str(Path(__file__).with_name("template")), *app.template_paths]
        # Refuse other host names, so that no web page can reach the data by pointing its own name here.
        app.tornado_settings = {"allow_remote_access": False}
        logging.getLogger("tornado").setLevel(logging.ERROR)

        def announce() -> None:
            print(f"The φK explorer is at {app.connection_url} (Ctrl-C stops it)", flush=True)
            if open_browser:
                threading.Thread(target=webbrowser.open, args=[app.connection_url], daemon=True).start()

        loop = IOLoop.current()
        loop.add_callback(announce)

        def stop(*_: object) -> None:
            # A second Ctrl-C would cut the kernels' shutdown short.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            asyncio.get_event_loop().call_soon_threadsafe(loop.stop)

        signal.signal(signal.SIGINT, stop)
        try:
            app.start()
        except SystemExit as error:
            raise SettingError(f"Port {port or app.port} is not free. Choose another with --port.") from error
