"""Refuses the old widget libraries that a session may still hold after `pip install`, as Colab's does."""

from __future__ import annotations

import sys

from packaging.version import Version

OLDEST = {"traitlets": "5.14", "ipywidgets": "8.1.5"}


class OldLibraryError(ImportError):
    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback."""
        return [str(self)]


def require_current(*names: str) -> None:
    """Raise if a loaded library is too old.

    Only a library that is already loaded can be older than the one installed with this package.
    """
    loaded = {name: getattr(sys.modules.get(name), "__version__", OLDEST[name]) for name in names}
    if old := [f"{name} {held}" for name, held in loaded.items() if Version(held) < Version(OLDEST[name])]:
        raise OldLibraryError(
            f"Restart the session (the kernel) and run this again: it still holds {' and '.join(old)}, "
            "from before phik-widgets was installed."
        )
