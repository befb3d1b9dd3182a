"""A figure as a drawing of its own, fit for a slide: with margins, a title and what it says in words."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from phik_widgets.display.picture import Picture, Text
from phik_widgets.display.text import shortened, width_in_ems
from phik_widgets.sharing.svg import templates

_MARGIN, _TITLE_FONT, _FONT, _LEADING = 24, 17, 13, 1.35
_LONGEST_NAME_PART = 40
#: XML cannot hold these, even escaped.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Heading(NamedTuple):
    title: str
    #: The parts of the file's name, such as the columns.
    subject: Sequence[str]
    sentence: str = ""
    #: Under the sentence, and fainter.
    small_print: str = ""

    def file_name(self, suffix: str) -> str:
        parts = (re.sub(r"\W+", "_", part).strip("_")[:_LONGEST_NAME_PART] for part in self.subject)
        return f"{'-'.join(filter(None, parts)) or 'figure'}.{suffix}"


def _wrapped(text: str, ems: float) -> Iterator[str]:
    line = ""
    for word in (shortened(word, ems) for word in text.split(" ") if word):
        if line and width_in_ems(f"{line} {word}") > ems:
            yield line
            line = ""
        line = f"{line} {word}".lstrip()
    if line:
        yield line


def slide_svg(picture: Picture, heading: Heading) -> str:
    theme, top, lines = picture.theme, float(_MARGIN), []
    for text, font, ink in (
        (heading.title, _TITLE_FONT, theme.ink),
        (heading.sentence, _FONT, theme.ink),
        (heading.small_print, _FONT - 1, theme.faint_ink),
    ):
        for line in _wrapped(text, picture.width / font):
            lines.append(Text(line, _MARGIN, top + font / 2, font, ink, "start"))
            top += _LEADING * font
        top += 4 if text else 0
    size = round(picture.width + 2 * _MARGIN), round(top + 8 + picture.height + _MARGIN)
    markup = (
        templates()
        .get_template("slide.svg")
        .render(picture=picture, lines=lines, size=size, corner=(_MARGIN, round(top + 8)))
    )
    return _NOT_XML.sub("\ufffd", markup)
