"""A file in a code page is read as it was written, or asked about."""

import pytest

from benchmarks import code_pages
from portal.tabular import encodings

pytestmark = pytest.mark.once

LISTS = {
    "cp1250": "Sertéshús;Gyümölcslé;Bőrkesztyű;Tűzifa",
    "cp1251": "Молоко 5 шт;Хлеб;Сыр",
    "cp1252": "Crème fraîche;Jalapeño;Smørrebrød;5 €",
    "cp1253": "Ελαιόλαδο;Μέλι;Φέτα",
    "cp1254": "Kaşar peyniri;Yoğurt;Ihlamur çayı;Şeker",
    "cp1255": "לחם אחיד;חלב;גבינה לבנה;יין אדום",
    "cp1256": "زيت زيتون;قهوة عربية;تمر",
    "cp1257": "Sūris;Grietinė;Obuolių sultys;Dešra",
    "cp874": "ข้าวหอมมะลิ;น้ำปลา;ชาเขียว",
    "cp932": "おにぎり;醤油;ラーメン",
    "cp950": "烏龍茶;鳳梨酥;牛肉麵",
    "cp866": "Молоко;Хлеб;Сыр",
    "koi8-r": "Молоко;Хлеб;Сыр",
    "iso8859-15": "Œufs frais;Bœuf 5 €",
}


@pytest.fixture
def saved(tmp_path):
    def save(text, codec):
        (path := tmp_path / "list.csv").write_bytes(f"name\n{text}\n".encode(codec))
        return path

    return save


def test_a_few_words_tell_the_code_page(saved):
    found = {codec: encodings.detect(saved(text, codec)) for codec, text in LISTS.items()}
    assert found == {codec: codec for codec in LISTS}


def test_two_plausible_readings_are_both_shown_and_either_can_be_chosen(saved):
    path = saved("Fındık", "cp1254")
    with pytest.raises(encodings.UnclearEncoding) as asked:
        encodings.detect(path)
    assert "“Fındık” in cp1254" in str(asked.value)
    assert "“Fýndýk” in cp125" in str(asked.value)
    assert encodings.detect(path, "windows-1254") == "cp1254"


def test_every_code_page_is_offered_with_the_files_own_words(saved):
    for codec, text in LISTS.items():
        readings = encodings.readings(saved(text, codec))
        assert (readings[0].codec, readings[0].is_likely) == (codec, True)
        assert all(word in text for word in readings[0].sample.split())
        assert not readings[-1].is_likely
    assert encodings.readings(saved("Käse", "utf-8"))[0] == ("utf-8", "UTF-8", "Käse", True)
    assert encodings.readings(saved("Tea", "ascii")) == []


def test_a_letter_far_down_in_the_file_counts(saved):
    words = [f"Kö{one}a{two}e" for one in "bdfghklmnprstvzcjy" for two in "bdfghklmnprstvzcjy"]
    assert len(words) > encodings.MOST_WORDS
    with pytest.raises(encodings.UnclearEncoding, match="Yoğurt Kaşar” in cp1254"):
        encodings.detect(saved("\n".join([*words, "Yoğurt", "Kaşar"]), "cp1254"))


def test_no_list_of_ten_names_is_misread(monkeypatch):
    monkeypatch.setattr(code_pages, "SIZES", (10,))
    outcomes = [
        code_pages.outcome(content, codec, code_pages.steward(content))
        for codec, _language, _size, content in code_pages.samples(seed=2, files=1)
    ]
    assert "wrong" not in outcomes
    assert outcomes.count("asks") < len(outcomes) / 8
