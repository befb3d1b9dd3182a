"""Real JupyterLab and Voila servers on loopback, and the Chromium that drives them."""

import contextlib
import itertools
import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil

CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    # Nothing leaves the machine. Playwright's own way of blocking requests would turn the cache off.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
]
_QUIET_LAB = {
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/notebook-extension:tracker": {"windowingMode": "none"},
}


def launch_chromium(playwright):
    """The browser named by CHROMIUM, else one on the PATH, else Playwright's own, installed if need be."""
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if path is None and not Path(playwright.chromium.executable_path).exists():
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=True)
    return playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def private_environment(folder):
    """Keeps a server away from the user's own Jupyter and IPython settings."""
    (folder / "home").mkdir(exist_ok=True)
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    return {**os.environ, **{name: str(folder / "home" / name.lower()) for name in names}}


def wait_for_port(port, process, log):
    deadline = time.monotonic() + 90
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
            return
        time.sleep(0.1)
    raise RuntimeError(f"The server did not start:\n{log.read_text()}")


def kill_tree(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        for member in [*psutil.Process(process.pid).children(recursive=True), process]:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
    process.wait()


def watch_errors(page):
    """A list that collects the page's uncaught errors and its requests to anywhere but this machine."""
    errors = []

    def check(request):
        # Voila's own template asks for an icon font, which nothing here uses.
        if re.match(r"https?://(?!127\.0\.0\.1[:/])", request.url) and "fontawesome" not in request.url:
            errors.append(request.url)

    def note(error):
        # Notebook 7.7 raises one of its own while it loads its settings, in an empty notebook too.
        if not ("reading 'schema'" in str(error) and "/static/notebook/" in error.stack):
            errors.append(f"{error}\n{error.stack}")

    page.on("pageerror", note)
    page.on("request", check)
    return errors


class Host:
    """`kind` is "lab", "notebook" or "voila". `open` shows the output of some code cells in a new page."""

    def __init__(self, kind, folder):
        self.kind, self.folder = kind, folder
        self._port, self._token = free_port(), secrets.token_hex(16)
        self._numbers = itertools.count()
        environment = private_environment(folder)
        for plugin, values in _QUIET_LAB.items():
            self._set_for_lab(plugin, values)
        if kind == "lab":
            command = ["jupyterlab", "--allow-root", "--LabApp.expose_app_in_browser=True", "--ip=127.0.0.1"]
            command += [f"--IdentityProvider.token={self._token}", "--LabApp.extension_manager=readonly"]
        elif kind == "notebook":
            command = ["notebook", "--allow-root", "--JupyterNotebookApp.expose_app_in_browser=True"]
            command += [f"--IdentityProvider.token={self._token}", "--ip=127.0.0.1"]
        else:
            command = ["voila", "--Voila.ip=127.0.0.1", "--show_tracebacks=True"]
            # By default Voila serves the page without any output that is four seconds late.
            command += ["--VoilaExecutor.iopub_timeout=300"]
        self.log = folder / f"{kind}.log"
        with self.log.open("w") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-m", *command, "--no-browser", f"--port={self._port}"],
                cwd=folder,
                env=environment,
                stdout=log,
                stderr=log,
            )
        wait_for_port(self._port, self._process, self.log)

    def _set_for_lab(self, plugin, values):
        settings = Path(private_environment(self.folder)["JUPYTER_CONFIG_DIR"], "lab", "user-settings")
        path = settings / f"{plugin.replace(':', '/')}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))

    def write(self, cells):
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
        name = f"page{next(self._numbers)}.ipynb"
        nbformat.write(notebook, self.folder / name)
        return name

    def visit(self, page, name, dark=False, file_browser=False):
        base = f"http://127.0.0.1:{self._port}"
        if self.kind == "voila":
            page.goto(f"{base}/voila/render/{name}?theme={'dark' if dark else 'light'}")
            return
        theme = "JupyterLab Dark" if dark else "JupyterLab Light"
        self._set_for_lab("@jupyterlab/apputils-extension:themes", {"theme": theme})
        if self.kind == "notebook":
            page.goto(f"{base}/notebooks/{name}?token={self._token}")
            page.wait_for_selector(".jp-Notebook .jp-Cell")
            return
        page.goto(f"{base}/lab/workspaces/w{next(self._numbers)}/tree/{name}?token={self._token}")
        page.wait_for_selector(".jp-Notebook .jp-Cell")
        side = "activateById('filebrowser')" if file_browser else "collapseLeft()"
        page.evaluate(f"() => window.jupyterapp.restored.then(() => window.jupyterapp.shell.{side})")

    def open(self, page, *cells, **looks):
        name = self.write(cells)
        self.visit(page, name, **looks)
        if self.kind != "voila":
            session = "window.jupyterapp.shell.currentWidget?.sessionContext?.session"
            page.wait_for_function(f"() => {session}?.kernel?.status === 'idle'")
            page.evaluate("() => { window.jupyterapp.commands.execute('notebook:run-all-cells'); }")
        return name

    def stop_kernels(self, page):
        if self.kind != "voila" and not page.is_closed():
            page.evaluate("() => window.jupyterapp?.serviceManager.sessions.shutdownAll()")
        elif not page.is_closed():
            page.goto("about:blank")

    def close(self):
        kill_tree(self._process)
