import pytest

from phik_widgets.data.reader import ReadError


def table(names):
    return "name,age\n" + "".join(f"{name},{30 + at}\n" for at, name in enumerate(names))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode(load, encoding):
    loaded = load(table(["Zoë", "東京"]).encode(encoding))
    assert loaded.frame.to_dict("list") == {"name": ["Zoë", "東京"], "age": [30, 31]}
    assert not loaded.risky_guesses


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Zoë Müller", "François", "5 € – l’été", "Größe", "Ação"]),
        ("cp1252", ["Café"]),
        ("cp1250", ["Łódź", "Wrocław", "Białystok", "Częstochowa", "Gdańsk", "Dąbrowa Górnicza"]),
        ("cp1250", ["Plzeň", "České Budějovice", "Ústí nad Labem", "Havířov"]),
        ("cp1254", ["İstanbul", "Şanlıurfa", "Eskişehir", "Muğla", "Çorum"]),
        ("cp1251", ["Москва", "Санкт-Петербург", "Новосибирск", "Екатеринбург", "Казань"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη", "Πάτρα", "Ηράκλειο", "Λάρισα", "Ιωάννινα"]),
        ("cp932", ["東京都", "大阪府", "さいたま市", "ソフトウェア", "北海道の札幌"]),
        ("gbk", ["北京市", "上海市", "中国人民大学", "我们的公司", "广东省深圳市"]),
        ("cp949", ["서울특별시", "부산광역시", "대한민국", "인천", "경기도 수원시"]),
    ],
)
def test_code_pages_are_guessed_with_a_warning(load, encoding, names):
    loaded = load(table(names).encode(encoding))
    assert loaded.frame["name"].tolist() == names
    assert "set encoding" in loaded.risky_guesses[0]


def test_stray_byte_leaves_the_rest_as_utf8(load):
    loaded = load(table(["Zoë", "Müller"]).encode() + b"Jos\xe9,50\n")
    assert loaded.frame["name"].tolist() == ["Zoë", "Müller", "José"]
    assert "line 4" in loaded.risky_guesses[0]


def test_given_encoding(load):
    content = table(["Zoë"]).encode("mac_roman")
    loaded = load(content, encoding="mac_roman")
    assert (loaded.frame["name"].tolist(), loaded.guesses) == (["Zoë"], ())
    with pytest.raises(ReadError, match="line 2 is not valid utf-8"):
        load(content, encoding="utf-8")


def test_composed_and_separate_accents_are_one_value(load):
    assert load(table(["caf\u00e9", "cafe\u0301"])).frame["name"].tolist() == ["café", "café"]
