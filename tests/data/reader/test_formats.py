"""Formats beyond text, .xlsx and Parquet. Each file is written here, from the values that are expected."""

import datetime
import gzip
import io
import struct
import sys
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

import phik_widgets as pw
from phik_widgets.data.reader import ReadError, limits

TABLE = {"city": ["Oslo", "Rome"], "age": [31, 45]}
AGREEMENT = {1: "Never", 2: "Seldom", 3: "Often", 4: "Always"}


@pytest.fixture
def saved(tmp_path):
    def save(kind, table, **details):
        getattr(pyreadstat, f"write_{kind}")(pd.DataFrame(table), str(tmp_path / "saved"), **details)
        return (tmp_path / "saved").read_bytes()

    return save


@pytest.mark.parametrize(
    ("kind", "details"),
    [
        ("sav", {}),
        ("sav", {"compress": True}),
        ("por", {}),
        ("dta", {}),
        ("dta", {"version": 10}),
        ("xport", {}),
        ("xport", {"file_format_version": 5}),
        ("sas7bdat", {}),
    ],
)
def test_statistical_packages(load, saved, kind, details):
    if not hasattr(pyreadstat, f"write_{kind}"):
        pytest.skip("this pyreadstat cannot write the format")
    content = saved(kind, {"CITY": ["Oslo", ""], "AGE": [31.0, 45.0]}, **details)
    expected = pd.DataFrame({"CITY": ["Oslo", np.nan], "AGE": [31, 45]})
    pd.testing.assert_frame_equal(load(content).frame, expected)
    pd.testing.assert_frame_equal(load(gzip.compress(content)).frame, expected)
    with pytest.raises(ReadError, match=r"cut off|no rows"):
        load(content[: len(content) * 2 // 3])


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_value_labels_come_in_the_order_of_their_codes(load, saved, kind):
    content = saved(kind, {"q": [4, 1, 3, 2] * 5, "n": [1, 2] * 10}, variable_value_labels={"q": AGREEMENT})
    frame = load(content).frame
    assert frame["q"].tolist()[:4] == ["Always", "Never", "Often", "Seldom"]
    assert list(pw.contingency(frame, "q", "n").observed.index) == list(AGREEMENT.values())
    assert load(content, number_cols="q").frame["q"].tolist()[:4] == [4, 1, 3, 2]
    for missing in (4, "Always"):
        assert load(content, na_values=missing).frame["q"].isna().tolist()[:4] == [True, False, False, False]


def test_declared_missing_values(load, saved):
    loaded = load(
        saved(
            "sav",
            {"q": [1, 9, 2], "age": [31, 45, 998]},
            variable_value_labels={"q": {**AGREEMENT, 9: "Refused"}},
            missing_ranges={"q": [9], "age": [{"lo": 997, "hi": 999}]},
        )
    )
    assert loaded.frame.isna().to_dict("list") == {"q": [False, True, False], "age": [False, False, True]}
    assert list(loaded.frame["q"].cat.categories) == ["Never", "Seldom"]
    assert '"q", "age": the values that the file declares as missing' in " ".join(loaded.guesses)


def test_extended_missing_values_of_stata(load, saved):
    details = {
        "missing_user_values": {"q": ["a"]},
        "variable_value_labels": {"q": {1: "Yes", "a": "Refused"}},
    }
    assert load(saved("dta", {"q": [1, "a"]}, **details)).frame["q"].isna().tolist() == [False, True]


def test_labels_for_some_values_only(load, saved):
    labels = {"scale": {0: "Left", 10: "Right"}, "age": {999: "Refused"}, "twice": {1: "Other", 2: "Other"}}
    table = {"scale": [0, 2, 10] * 5, "age": [*range(20, 34), 999], "twice": [1, 2, 2] * 5}
    loaded = load(saved("sav", table, variable_value_labels=labels))
    assert list(loaded.frame["scale"].cat.categories) == ["Left", "2", "Right"]
    assert list(loaded.frame["twice"].cat.categories) == ["Other (1)", "Other (2)"]
    assert loaded.frame["age"].tolist() == table["age"]
    assert "999 = Refused" in loaded.risky_guesses[0]


def test_labels_and_codes_stay_with_the_frame(load, saved):
    details = {"column_labels": ["How often?", None], "variable_value_labels": {"q": AGREEMENT}}
    frame = load(saved("sav", {"q": [1, 4], "n": [1, 2]}, **details)).frame
    for kept in (frame.head(1), pd.read_parquet(io.BytesIO(frame.to_parquet()))):
        assert kept.attrs["labels"] == {"q": "How often?"}
        assert kept.attrs["codes"] == {"q": {"Never": 1, "Always": 4}}


def test_dates_and_times_of_spss(load, saved):
    frame = load(saved("sav", {"day": [datetime.date(2024, 1, 31)], "at": [datetime.time(8, 30)]})).frame
    assert frame.iloc[0].tolist() == [pd.Timestamp(2024, 1, 31), pd.Timedelta("8h30min")]


@pytest.mark.parametrize(
    ("kind", "form", "per_second"),
    [("sav", "TIME8", 1), ("sav", "DTIME11", 1), ("xport", "TIME8", 1), ("dta", "%tcHH:MM", 1000)],
)
def test_durations_do_not_wrap(load, saved, kind, form, per_second):
    content = saved(
        kind, {"T": [96.5 * 3600 * per_second, -60 * per_second, None]}, variable_format={"T": form}
    )
    assert load(content).frame["T"].tolist() == [pd.Timedelta(hours=96.5), pd.Timedelta(minutes=-1), pd.NaT]


@pytest.mark.parametrize(
    ("kind", "form", "number"),
    [("sav", "ADATE10", 141_429 * 86_400), ("dta", "%td", 3654), ("xport", "DATE9", 3654)],
)
def test_an_impossible_date_is_missing(load, saved, kind, form, number):
    loaded = load(saved(kind, {"D": [number, 9e15]}, variable_format={"D": form}))
    assert loaded.frame["D"].tolist() == [pd.Timestamp(1970, 1, 2), pd.NaT]
    assert "9000000000000000" in loaded.risky_guesses[0]


@pytest.mark.parametrize(
    ("kind", "form", "number", "moment"),
    [
        ("dta", "%tm", 661, "2015-02-01"),
        ("dta", "%tmCCYY-NN", -1, "1959-12-01"),
        ("dta", "%tq", 221, "2015-04-01"),
        ("dta", "%th", 111, "2015-07-01"),
        ("dta", "%tw", 2861, "2015-01-08"),
        *(("xport", form, 3654, "1970-01-02") for form in ("YYMMN6", "YYQ6", "MMYY7", "JULIAN7", "NLDATE20")),
        *(("xport", form, 90_000, "1960-01-02 01:00") for form in ("E8601DZ20", "DTMONYY7", "NLDATM30")),
    ],
)
def test_dates_by_their_display_format(load, saved, kind, form, number, moment):
    content = saved(kind, {"D": [number, None], "N": [1, 2]}, variable_format={"D": form})
    assert load(content).frame["D"].tolist() == [pd.Timestamp(moment), pd.NaT]


def test_a_float_of_stata_keeps_its_precision(load):
    content = io.BytesIO()
    pd.DataFrame({"a": np.float32([0.1, 0.2, 9.9] * 9), "b": [0, 1, 1] * 9}).to_stata(content)
    assert pw.contingency(load(content.getvalue()).frame, "a", "b", missing_values=[9.9]).n == 18
    assert load(content.getvalue(), na_values=9.9).frame["a"].count() == 18


@pytest.mark.parametrize("kind", ["sav", "xport", "dta"])
def test_a_legacy_byte_is_read_as_in_text(load, saved, kind):
    content = saved(kind, {"SHOP": ["CafXs", "Baker"]}).replace(b"CafXs", b"Caf\xe9s")
    loaded = load(content)
    assert loaded.frame["SHOP"].tolist() == ["Cafés", "Baker"] and "cp1252" in loaded.risky_guesses[0]
    for encoding, text in {"latin-1": "Cafés", "mac_roman": "CafÈs"}.items():
        assert load(content, encoding=encoding).frame["SHOP"][0] == text
    with pytest.raises(ReadError, match='variable "SHOP" is not valid utf-8'):
        load(content, encoding="utf-8")


def test_one_legacy_byte_leaves_the_other_texts_whole(load, saved):
    table = {"größe": [1, 2], "shop": ["CafXs", "Bäckerei\nMüller"]}
    content = saved("sav", table, variable_value_labels={"größe": {1: "groß", 2: "klein"}})
    frame = load(content.replace(b"CafXs", b"Caf\xe9s")).frame
    assert frame.to_dict("list") == {"größe": ["groß", "klein"], "shop": ["Cafés", "Bäckerei\nMüller"]}


def test_text_counts_towards_the_limit_and_its_padding_does_not(load, saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 20_000)
    padded = {"text": ["x" * 200, *map(str, range(499))], "n": list(range(500))}
    assert load(saved("sav", padded, compress=True)).frame.to_dict("list") == padded
    with pytest.raises(ReadError, match="larger than the limit"):
        load(saved("sav", {"text": ["x" * 200] * 500}, compress=True))


def test_without_pyreadstat(load, saved, monkeypatch):
    content = saved("sav", TABLE)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ReadError, match=r"phik-widgets\[survey\]"):
        load(content)


@pytest.mark.parametrize("writer", [pa.ipc.new_file, pa.ipc.new_stream])
def test_feather(load, writer, monkeypatch):
    frame = pd.DataFrame({**TABLE, "size": pd.Categorical(["S", "L"], ["S", "L"], ordered=True)})
    table, content = pa.Table.from_pandas(frame), io.BytesIO()
    with writer(content, table.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as file:
        file.write(table)
    pd.testing.assert_frame_equal(load(content.getvalue()).frame, frame)
    with pytest.raises(ReadError, match="cut off"):
        load(content.getvalue()[:-60])
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10)
    with pytest.raises(ReadError, match="unpacked Feather"):
        load(content.getvalue())


def zipped(parts):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def ods(edit=lambda xml: xml):
    content = io.BytesIO()
    pd.DataFrame(TABLE).to_excel(content, engine="odf", sheet_name="staff", index=False)
    with zipfile.ZipFile(content) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped({**parts, "content.xml": edit(parts["content.xml"])})


def xlsb(cells):
    """The least that makes a workbook under [MS-XLSB]. `cells` maps (row, column) to a text or a number."""

    def record(kind, body=b""):
        return (
            (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7]))
            + bytes([len(body)])
            + body
        )

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(129) + record(148, bytes(16)) + record(145)
    for (row, column), value in cells.items():
        place = struct.pack("<II", column, 0)
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        sheet += (
            record(6, place + wide(value))
            if isinstance(value, str)
            else record(5, place + struct.pack("<d", value))
        )
    entry = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("staff"))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    links = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    return zipped(
        {
            "_rels/.rels": links.format(f"{kind}/officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": record(131) + record(143) + entry + record(144) + record(157) + record(132),
            "xl/_rels/workbook.bin.rels": links.format(f"{kind}/worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )


CELLS = {(0, 0): "city", (0, 1): "age", (1, 0): "Oslo", (1, 1): 31, (2, 0): "Rome", (2, 1): 45}


def with_last_row(cell, repeats=1_000_000):
    row = b'<table:table-row table:number-rows-repeated="%d">%s</table:table-row></table:table>' % (
        repeats,
        cell,
    )
    return ods(lambda xml: xml.replace(b"</table:table>", row))


def test_other_workbooks(load):
    padded = with_last_row(b'<table:table-cell table:number-columns-repeated="1024"/>')
    for content in (ods(), padded, xlsb(CELLS)):
        loaded = load(content)
        assert (loaded.frame.to_dict("list"), loaded.sheets) == (TABLE, ("staff",))
        assert load(content, sheet="0").frame.to_dict("list") == TABLE


def test_merged_cells_of_ods(load):
    table, content = pd.DataFrame({"a": list("xxyy"), "b": list("pqpq"), "n": [1, 2, 3, 9]}), io.BytesIO()
    table.set_index(["a", "b"]).to_excel(content, engine="odf")
    pd.testing.assert_frame_equal(load(content.getvalue()).frame, table)


def test_other_workbooks_are_measured_first(load):
    cell = (
        b'<table:table-cell table:number-columns-repeated="1024" office:value-type="float" office:value="1"/>'
    )
    far = with_last_row(cell, 29_000)
    for content in (with_last_row(cell), far, xlsb({**CELLS, (1_000_000, 16_000): 1})):
        with pytest.raises(ReadError, match="more than the limit"):
            load(content)


def test_an_option_that_the_format_has_no_use_for_is_pointed_out(load, workbook):
    unused = {
        "sheet": b"a,b\n1,2\n",
        "delimiter": workbook(data=[["a", "b"], [1, 2]]),
        "encoding": pd.DataFrame(TABLE).to_parquet(),
    }
    for (name, content), value in zip(unused.items(), ["2024", ";", "cp1252"], strict=True):
        assert load(content, **{name: value}).risky_guesses[0].startswith(f"{name} was ignored")
