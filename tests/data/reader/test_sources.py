import bz2
import contextlib
import gzip
import inspect
import io
import lzma
import pickle
import random
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from phik_widgets.data.read_options import READER_OPTIONS, ReaderKeywords
from phik_widgets.data.reader import (
    AmbiguousFileError,
    ReadError,
    ReadOptions,
    limits,
    load_table,
    read_table,
)
from phik_widgets.errors import DataError, PhikWarning, SettingError

CSV = b"city,age\nOslo,31\nRome,45\n"
TABLE = {"city": ["Oslo", "Rome"], "age": [31, 45]}


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda content: zipped({"table.csv": content})]


@pytest.mark.filterwarnings("error")
def test_clean_file_reads_as_in_pandas(tmp_path):
    rng = np.random.default_rng(0)
    clean = pd.DataFrame(
        {
            "count": rng.integers(-(10**12), 10**12, 500),
            "measure": rng.normal(size=500) * 10.0 ** rng.integers(-20, 20, 500),
            "gaps": rng.choice([1, 2, np.nan], 500),
            "flag": rng.random(500) < 0.5,
            "label": rng.choice(["a, b", 'say "hi"', "two\nlines", "=1+1"], 500),
            "moment": pd.date_range("2024-01-01", periods=500, freq="7h", unit="us"),
        }
    )
    clean.to_csv(tmp_path / "clean.csv", index=False)
    frame = read_table(tmp_path / "clean.csv")
    pd.testing.assert_frame_equal(frame, clean, check_exact=True)
    assert frame.attrs["guesses"] == ()


def test_paths_and_file_objects_agree_whatever_the_name(tmp_path):
    path = tmp_path / "tëst (copy 2).XLSX"
    path.write_bytes(CSV)
    for source in (path, str(path), io.BytesIO(CSV), io.StringIO(CSV.decode())):
        assert read_table(source).to_dict("list") == TABLE


@pytest.mark.parametrize("pack", PACKERS)
def test_compressed(load, pack):
    assert load(pack(CSV)).frame.to_dict("list") == TABLE


def test_zip_with_one_table_among_other_files(load):
    loaded = load(zipped({"README.txt": "About", "__MACOSX/._t.csv": "\0", "t.csv": CSV}))
    assert loaded.frame.to_dict("list") == TABLE
    assert "README.txt" in loaded.guesses[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b",,\n,,\n", "no table"),
        (b"city,age\n", "no rows"),
        (b"city,age", "no rows"),
        (random.Random(0).randbytes(2000), "binary"),
        (b"\0" * 100, "binary"),
        (b"%PDF-1.7\n", "PDF"),
        (b"<!DOCTYPE html>\n<p>Not found, sorry</p>", "web page"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "several files"),
        (zipped({}), "empty"),
        (zipped({"mimetype": "", "content.xml": ""}), "not a workbook"),
        (gzip.compress(gzip.compress(gzip.compress(CSV))), "inside archives"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + b"\1" * 600, "damaged"),
        *[(pack(CSV)[:-12], "cut off") for pack in PACKERS],
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_name_the_cause(load, content, cause):
    with pytest.raises(ReadError, match=cause):
        load(content)


def test_corrupted_files_give_a_table_or_a_read_error(workbook):
    rng = random.Random(0)
    originals = [CSV, CSV.decode().encode("utf-16"), b'{"a": 1}\n{"a": [2]}\n', workbook(s=[["a"], [1]])]
    for original in originals * 25:
        content = bytearray(original[: rng.randint(1, 2 * len(original))])
        content[rng.randrange(len(content))] = rng.randrange(256)
        with contextlib.suppress(ReadError):
            assert not load_table(io.BytesIO(content)).frame.empty


def test_bad_paths(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(ReadError, match="cannot be read"):
        read_table(tmp_path)


def test_url_is_not_opened(tmp_path):
    (tmp_path / "t.csv").write_bytes(CSV)
    with pytest.raises(ReadError, match="URLs are not fetched"):
        read_table((tmp_path / "t.csv").as_uri())


def test_text_file_object_in_the_wrong_encoding():
    with pytest.raises(ReadError, match="wrong encoding"):
        read_table(io.TextIOWrapper(io.BytesIO(b"a\n\xe9\n"), encoding="utf-8"))


def test_errors_name_the_file_and_survive_pickling():
    with pytest.raises(DataError, match=r'Cannot read "upload\.csv"') as caught:
        load_table(io.StringIO("day\n01/02/2024\n"), name="upload.csv")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy), copy.option) == (AmbiguousFileError, str(caught.value), "dayfirst")


def test_file_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", len(CSV))
    assert len(read_table(io.BytesIO(CSV))) == 2
    (tmp_path / "t.csv").write_bytes(CSV + b"\n")
    for source in (tmp_path / "t.csv", io.BytesIO(CSV + b"\n")):
        with pytest.raises(ReadError, match="larger than the limit"):
            read_table(source)


@pytest.mark.parametrize("pack", PACKERS)
def test_unpacked_size_limit(load, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ReadError, match="unpacked file is larger"):
        load(pack(CSV * 100))


def test_wide_header_over_blank_lines_is_refused(load):
    with pytest.raises(ReadError, match="cells"):
        load(",".join(f"c{at}" for at in range(400)) + "\n" * 100_000 + "1")


def test_only_read_table_warns(recwarn):
    text = "city,age\nOslo,31\nRome,45\nTotal,76\n"
    loaded = load_table(io.StringIO(text))
    assert not recwarn
    with pytest.warns(PhikWarning, match="Total 76") as caught:
        frame = read_table(io.StringIO(text))
    assert caught[0].filename == __file__
    assert frame.attrs["guesses"] == loaded.guesses


def test_guesses_are_filled_into_the_options(load):
    loaded = load("Report\nday;sum\n31/01/2024;1.234,5\n01/02/2024;7,5\n".encode("utf-16"))
    assert loaded.options == ReadOptions(
        encoding="utf-16",
        delimiter=";",
        decimal=",",
        thousands=".",
        header_row=2,
        subheader_rows=0,
        footer_rows=0,
        dayfirst=True,
    )


def test_read_table_takes_every_option():
    keywords = list(inspect.signature(read_table).parameters)[1:]
    assert keywords == list(READER_OPTIONS) == list(ReaderKeywords.__annotations__)
    documented = re.findall(
        r"\w+", " ".join(re.findall(r"^ *([a-z_, ]+) : ", read_table.__doc__, re.MULTILINE))
    )
    assert set(keywords) <= set(documented)


@pytest.mark.parametrize(
    "options",
    [
        {"sheet": -1},
        {"encoding": "utf-9"},
        {"encoding": "hex"},
        {"delimiter": "::"},
        {"decimal": ";"},
        {"thousands": ",", "decimal": ","},
        {"header_row": 0},
        {"footer_rows": -1},
        {"subheader_rows": True},
        {"quoting": "'"},
        {"number_cols": "a", "text_cols": "a"},
        {"dayfirst": "yes"},
        {"na_values": {"a": 1}},
    ],
)
def test_bad_options(options):
    with pytest.raises(SettingError, match=next(iter(options))):
        read_table(io.BytesIO(CSV), **options)


@pytest.mark.parametrize("size", [9, 16, 512])
@pytest.mark.parametrize("start", range(200, 208))
def test_rows_overwritten_with_zeros_are_not_lost_silently(load, start, size):
    content = ("n,m\n" + "".join(f"{n},{n}\n" for n in range(100, 400))).encode()
    with pytest.raises(ReadError, match=r"zero bytes in line 2[67]"):
        load(content[:start] + bytes(size) + content[start + size :])


def test_zeros_at_the_end_or_as_padding(load):
    assert "512 zero bytes" in load(CSV + b"Bern,52\n" * 99 + bytes(512)).risky_guesses[0]
    padded = load("n,name\n" + "".join(f"{n},ab" + "\0" * 9 + "\n" for n in range(9)))
    assert padded.frame["name"].tolist() == ["ab"] * 9 and not padded.risky_guesses
