import unicodedata

import pytest

from mscaa import InputError
from mscaa.config.text import decode, name_key, read_bytes, read_text

TEXT = "species,year\nsébaste,1990\nmorue,1991\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_is_read_without_a_guess(encoding, end):
    assert decode(TEXT.replace("\n", end).encode(encoding), "f") == (TEXT, None)


def test_a_guessed_code_page_is_named_with_a_sample():
    text, notice = decode(TEXT.encode("cp1252"), "f")
    assert text == TEXT
    assert "cp1252" in notice and "sébaste" in notice


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("śledź", "cp1250"),
        ("треска", "cp1251"),
        ("スケトウダラ", "cp932"),
        ("鳕鱼", "gbk"),
        ("sébaste", "mac_roman"),
    ],
)
def test_an_expected_name_settles_the_code_page(name, page):
    text = f"species,year\n{name},1990\n"
    assert decode(text.encode(page), "f", ["cod", name.upper()]) == (text, None)


def test_one_stray_byte_does_not_spoil_the_utf8_around_it():
    text, notice = decode("sébaste,églefin,".encode() + "lieu jaúne".encode("cp1252"), "f")
    assert text == "sébaste,églefin,lieu jaúne"
    assert "a few letters" in notice


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"PK\x03\x04rest", "workbook"), (bytes(range(256)) * 20, "not a text file"), (b"\xff\xfea", "damaged")],
)
def test_what_is_not_text_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        decode(data, "f")


def test_absent_files_folders_and_huge_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="Check the path"):
        read_text(tmp_path / "none.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    (tmp_path / "big").write_bytes(b"a" * (2**20 + 1))
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_bytes(tmp_path / "big", 1)


def test_spellings_of_one_name_share_a_key():
    spellings = ["Silver hake", " SILVER_HAKE ", "silver\u00a0hake", "silver  hake\x00"]
    assert {name_key(name) for name in spellings} == {"silver_hake"}
    assert name_key(unicodedata.normalize("NFD", "Sébaste")) == "sébaste"
    assert name_key("sébaste") != name_key("sebaste")
