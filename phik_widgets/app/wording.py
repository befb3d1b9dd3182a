"""Messages give their remedies as Python keywords. The command and the app respell them."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Collection
from typing import Any

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_TEXT = rf"{_QUOTED}|'(?:[^'\\]|\\.)*'"
_VALUE = re.compile(
    rf"""{_TEXT}|True|False|None|-?\d+(?:\.\d+)?|\[(?:{_TEXT}|[^]"'])*]|\{{(?:{_TEXT}|[^}}"'])*}}"""
)
#: Stands for the value where a message names an option alone, or with a placeholder such as `[...]`.
UNSPOKEN = object()


def _value_of(written: str) -> Any:
    try:
        value = ast.literal_eval(written)
    except (ValueError, SyntaxError, TypeError):
        return UNSPOKEN
    return UNSPOKEN if isinstance(value, list) and ... in value else value


def respelt(message: str, names: Collection[str], spell: Callable[[str, Any], str]) -> str:
    """The message with each `name=value` as `spell` writes it.

    A name on its own is respelt only if it cannot be an ordinary word. Quoted text is the user's, and stays.
    """
    mention = re.compile(rf"{_QUOTED}|(?<![\w'/.-])({'|'.join(names)})\b(?:=({_VALUE.pattern}))?")

    def replacement(found: re.Match[str]) -> str:
        name, written = found.groups()
        if name is None or (written is None and "_" not in name):
            return found[0]
        return spell(name, UNSPOKEN if written is None else _value_of(written))

    return mention.sub(replacement, message)


def typed_count(name: str, count: int) -> int:
    """A flag or a field takes only digits, so 0 stands for `header_row=False`."""
    return False if name == "header_row" and count == 0 else count
