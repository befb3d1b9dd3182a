"""Turn bytes into text."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable
from statistics import median

from phik_widgets.diagnostic import Keyword, Message
from phik_widgets.errors import counted

from .code_pages import likely_code_pages
from .errors import AmbiguousFileError, ReadError
from .guesses import GuessLog, shown

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
    rb"(?s:.{8})ENCRYPTEDSAV": "an SPSS file that is protected by a password",
    rb"SQLite format 3": "an SQLite database",
    rb"RD[ABX][23]\n|X\n\x00\x00\x00[\x02\x03]": "an R data file",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[\x00 ]": "a zstd, 7z, rar or tar archive",
}
_SAMPLE_BYTES = 1 << 16
_FEWEST_PADDED = 2
_NON_ASCII_WORD = re.compile(rb"[\w ]{0,20}[\x80-\xff][\x40-\x7b\x80-\xff ]{0,200}")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")
_UNDECODED = re.compile("[\udc80-\udcff]")
_LINE = "line {:,}".format
FORMATS_READ = "CSV, Excel, Parquet or JSON Lines"


def decode(content: bytes, encoding: str | None, log: GuessLog) -> str:
    for magic, kind in _OTHER_FORMATS.items():
        if re.match(magic, content):
            raise ReadError(f"The file is {kind}. Save the table as {FORMATS_READ}.")
    if encoding is not None:
        return _decode_as(content, encoding)
    if wide := _wide_encoding(content):
        text = _decode_as(content, wide)
        _refuse_binary(text)
        log.settle("encoding", wide)
        log.note(f"Text read as {wide}.")
        return text

    _refuse_binary(content[:_SAMPLE_BYTES].decode("latin-1"))
    try:
        text = content.decode("utf-8")
    except UnicodeDecodeError as error:
        return _decode_legacy(content, error.start, log)
    log.settle("encoding", "utf-8")
    return text


def decode_texts(texts: dict[bytes, str], encoding: str | None, log: GuessLog) -> list[str]:
    """The texts of a binary file, each given with its place, by the rules for a text file."""
    content = b"\n".join(text.replace(b"\n", b"\0") for text in texts)
    places = list(texts.values())

    def place(line: int) -> str:
        return places[line - 1]

    if encoding is not None:
        text = _decode_as(content, encoding, place)
    else:
        try:
            text = content.decode("utf-8")
        except UnicodeDecodeError as error:
            text = _decode_legacy(content, error.start, log, place)
    return [line.replace("\0", "\n") for line in text.split("\n")]


def check_zero_blocks(text: str, log: GuessLog) -> None:
    """Refuse text in which zero bytes stand where rows were, as a crash or a broken copy leaves it.

    Padding is harmless. It ends a value, and is either shorter than a row or found in many rows.
    """
    if "\0" not in text:
        return
    lines = text.splitlines()
    n_padded = sum("\0" in line for line in lines)
    if n_padded >= _FEWEST_PADDED and 4 * n_padded > len(lines):
        return
    usual_length = median(len(line.replace("\0", "")) for line in lines)
    for block in re.finditer("\0+", text):
        size, following = len(block[0]), text[block.end() : block.end() + 1]
        if size > usual_length or (size > 1 and following.isalnum()):
            where = _LINE(len((text[: block.start()] + ".").splitlines()))
            fault = f"The file has a block of {size:,} zero bytes in {where}, so rows may be lost. "
            if text[block.end() :].strip():
                raise ReadError(fault + "Copy or export it again, or delete that line to go on without them.")
            log.note(fault + "Check that its last row is there.", risky=True)


def normalise_lines(text: str) -> str:
    """One kind of line end, and none of the marks and padding that would end up in the cells."""
    for unwanted, replacement in (("\r\n", "\n"), ("\r", "\n"), ("\0", ""), ("\ufeff", "")):
        if unwanted[0] in text:
            text = text.replace(unwanted, replacement)
    return text.removesuffix("\x1a")


def _decode_as(content: bytes, encoding: str, place: Callable[[int], str] = _LINE) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ReadError(
            f"The text in {place(line)} is not valid {encoding}: the file is cut off or in another "
            "encoding. Set ",
            Keyword("encoding"),
            ", or save the file as UTF-8.",
        ) from error


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every digit and delimiter.
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _refuse_binary(text: str) -> None:
    sample = text[:_SAMPLE_BYTES]
    # A few control characters are delimiters or leftovers; binary data has many different ones.
    controls = _CONTROL.findall(sample)
    if (len(set(controls)) > 3 and len(controls) > len(sample) / 100) or sample.count("\0") > len(
        sample
    ) * 0.7:
        raise ReadError(f"The file holds binary data, not a table. Save the table as {FORMATS_READ}.")


def _decode_legacy(content: bytes, first_bad: int, log: GuessLog, place: Callable[[int], str] = _LINE) -> str:
    where = place(content.count(b"\n", 0, first_bad) + 1)
    sample = content[max(0, first_bad - _SAMPLE_BYTES) : first_bad + _SAMPLE_BYTES]
    if content.startswith(codecs.BOM_UTF8) or _is_mostly_utf8(sample):
        text, strays = _UNDECODED.subn(_as_cp1252, content.decode("utf-8", "surrogateescape"))
        log.note(
            f"Text read as UTF-8, apart from {counted(strays, 'stray byte')} read as cp1252, first on "
            f"{where}. Save the file as UTF-8, or set ",
            Keyword("encoding"),
            ".",
            risky=True,
        )
        return text

    start = content.rfind(b"\n", 0, first_bad) + 1
    words = _NON_ASCII_WORD.findall(content, start, start + 16 * _SAMPLE_BYTES)
    for encoding in likely_code_pages(b" ".join(dict.fromkeys(words))):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        log.settle("encoding", encoding)
        log.note(
            f"The file is not UTF-8 and was read as {encoding}: {where} has "
            f"{shown(words[0].decode(encoding, 'ignore'))}. If that looks wrong, set ",
            Keyword("encoding"),
            ".",
            risky=True,
        )
        return text
    raise AmbiguousFileError(
        Message(
            f"The text in {where} is not UTF-8, and no Windows code page fits the file. Set ",
            Keyword("encoding"),
            ", or save the file as UTF-8.",
        ),
        "encoding",
    )


def _is_mostly_utf8(sample: bytes) -> bool:
    text = sample.decode("utf-8", "surrogateescape")
    strays = len(_UNDECODED.findall(text))
    valid = len(text) - len(text.encode("ascii", "ignore")) - strays
    return valid >= 2 * strays


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
