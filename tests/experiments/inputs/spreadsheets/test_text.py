"""From bytes to text, and from text to rows."""

import pytest

from experiments import InputWarning
from experiments.common.files.reading import decode, read_bytes
from experiments.inputs.spreadsheets.delimited import likely_delimiters, split_rows
from solver import InputError
from tests.experiments.inputs.spreadsheets.support import write

TEXT = "name,length\nStraße 長安 Мост,12\n"


def read_rows(text):
    return list(split_rows(text, likely_delimiters(text)[0], "f"))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", name) for name in ("utf-8", "utf-16-le", "utf-16-be")]
    + [("\ufeff", f"utf-{name}") for name in ("8", "16-le", "16-be", "32-le", "32-be")],
)
def test_unicode_and_line_ends(mark, encoding, end):
    assert decode((mark + TEXT.replace("\n", end)).encode(encoding), "f") == TEXT


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Straße – Périphérique"),
        ("cp1252", "São João nº 5"),
        ("cp1250", "Łódź Świętokrzyska"),
        ("cp1251", "Ленинский проспект"),
        ("cp1251", "МКАД и Тверская"),
        ("cp932", "国道一号 さくら通り"),
        ("gbk", "长安街"),
        ("gbk", "二环路"),
        ("cp949", "강남대로"),
        ("cp950", "忠孝東路"),
    ],
)
def test_a_code_page_is_guessed_aloud(encoding, name):
    text = f"name,length\n{name},12\n"
    with pytest.warns(InputWarning, match="f: line 2: .* save the file as UTF-8"):
        assert decode(text.encode(encoding), "f") == text


def test_a_stray_byte_spoils_no_other_name():
    with pytest.warns(InputWarning, match="line 2.*'Café'"):
        assert decode("Тверская\n".encode() + b"Caf\xe9", "f") == "Тверская\nCafé"


@pytest.mark.parametrize(
    "data", [b"\x89PNG\r\n\x1a\n\0\0\0\r", b"\xff\xfea\0b", b"\xef\xbb\xbf\xe9"]
)
def test_what_is_not_text_is_refused(data):
    with pytest.raises(InputError, match=r"^f: .*UTF-8"):
        decode(data, "f")


def test_size_limit_and_unreadable_paths(tmp_path):
    path = write(tmp_path / "f", "12345")
    assert read_bytes(path, 5) == b"12345"
    with pytest.raises(InputError, match="5 bytes is over the limit of 4"):
        read_bytes(path, 4)
    for bad in (tmp_path, tmp_path / "absent", tmp_path / "a\0b"):
        with pytest.raises(InputError, match="readable file"):
            read_bytes(bad)


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_rows_keep_their_line_numbers(delimiter):
    text = 'A title\n\nid@ note \n1@"a,b;\n""c""" \n@\n2@5" pipe'.replace("@", delimiter)
    assert read_rows(text) == [
        (1, ["A title"]),
        (3, ["id", "note"]),
        (4, ["1", 'a,b;\n"c"']),
        (7, ["2", '5" pipe']),
    ]


def test_a_cell_may_be_long():
    geometry = "1 2, " * 50_000 + "3 4"
    rows = read_rows(f'id,geometry\n1,"{geometry}"\n')
    assert rows[1].cells == ["1", geometry]


@pytest.mark.parametrize("rest", ["", "\n2,b\n", '\n2,"b"\n3,c\n'])
def test_an_open_quote_swallows_no_rows(rest):
    with pytest.raises(InputError, match="line 3: a quotation mark"):
        read_rows(f'id,name\n0,z\n1,"a{rest}')
