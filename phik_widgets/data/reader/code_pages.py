"""Rank the Windows code pages that a text may be in."""

from __future__ import annotations

import re

import charset_normalizer

# The detector tells scripts apart well, but on a list of names it picks among the Latin code pages at random.
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "cp950", "gb18030"]
_LATIN_ALPHABETS = (
    ("cp1250", "ąćęłńóśźż"),  # Polish
    ("cp1250", "áäčďéěíĺľňóôŕřšťúůýž"),  # Czech and Slovak
    ("cp1250", "áéíóöőúüű"),  # Hungarian
    ("cp1250", "čćđšž"),  # Croatian and Slovene
    ("cp1250", "ăâîşţ"),  # Romanian
    ("cp1254", "âçğıİöşü"),  # Turkish
    ("cp1257", "ąčęėįšųūž"),  # Lithuanian
    ("cp1257", "āčēģīķļņšūž"),  # Latvian
)
_CONVINCING_LETTERS = 6
# What other code pages look like when read as cp1252: runs of accents, or symbols inside words.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[^\x00-\x7f]{5}|[A-Za-z][³¹¿¾¼£¥¯¡±¶][a-z]|\ufffd")


def likely_code_pages(words: bytes) -> list[str]:
    """The likely code pages, best first, judged by the words of the file that are not ASCII."""
    western = words.decode("cp1252", "replace")
    could_be_western = not _NOT_WESTERN.search(western)
    latin = []
    for code_page, alphabet in _LATIN_ALPHABETS:
        text = words.decode(code_page, "replace")
        letters = {letter for letter in text if not letter.isascii() and letter not in "€„“”’–—°\xa0"}
        is_convincing = text != western and (len(letters) >= _CONVINCING_LETTERS or not could_be_western)
        if is_convincing and letters <= set(alphabet + alphabet.upper()):
            latin.append(code_page)
    if latin or could_be_western:
        return [*latin, "cp1252"]
    # In other scripts most of a word is not ASCII.
    if len(words.decode("ascii", "ignore").replace(" ", "")) > 0.7 * len(words):
        return ["cp1252", "cp1250"]
    detected = charset_normalizer.from_bytes(words, cp_isolation=_OTHER_SCRIPTS, threshold=0.5)
    return [*(match.encoding for match in detected), "cp1252"]
