"""The guide as one page that needs no network."""

from __future__ import annotations

import base64
import mimetypes
from pathlib import Path

from phik_widgets.widgets.bar import Page

_PACKAGED = Path(__file__).with_name("docs")
# A wheel carries the guide inside the package; a checkout has it beside it.
_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "docs"


def guide_page() -> Page:
    import mistune

    class Renderer(mistune.HTMLRenderer):
        def image(self, text: str, url: str, title: str | None = None) -> str:
            content = base64.b64encode((_FOLDER / url).read_bytes()).decode()
            return super().image(text, f"data:{mimetypes.guess_type(url)[0]};base64,{content}", title)

        def link(self, text: str, url: str, title: str | None = None) -> str:
            """A link of the guide.

            The other pages of the manual are not in the package, and no link may unload the notebook.
            """
            return f'<a href="{self.safe_url(url)}" target="_blank">{text}</a>' if "://" in url else text

    markdown = mistune.create_markdown(renderer=Renderer(), plugins=["table"])
    return Page(str(markdown((_FOLDER / "guide.md").read_text(encoding="utf-8"))))
