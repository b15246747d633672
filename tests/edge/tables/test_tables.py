import pytest
from hypothesis import given
from hypothesis import strategies as st

from stresswave import InputError
from stresswave.tables import decode_text, find_path, read_table, read_text, safe_cell
from stresswave.tables.cells import clean_cell
from stresswave.tables.numbers import parse_number


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_the_same_in_any_encoding(encoding):
    assert decode_text("name = 'Zoë'\r\nunit = 'µV'\r\n".encode(encoding)) == "name = 'Zoë'\nunit = 'µV'\n"


def test_a_small_file_has_a_limit_and_must_be_text(tmp_path):
    (tmp_path / "a").write_bytes(b"abc\0\0\0\1def")
    with pytest.raises(InputError, match="the limit"):
        read_text(tmp_path / "a", max_bytes=5)
    with pytest.raises(InputError, match="not a text file"):
        read_text(tmp_path / "a")


@given(st.integers(-(10**11), 10**11), st.sampled_from([(".", ","), (",", "."), (",", "\u00a0"), (".", "'")]))
def test_numbers_are_read_under_each_convention(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(".,", "".join(marks)))
    assert parse_number(text) == hundredths / 100


def values(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    table = read_table(tmp_path / "t.csv", {"name": (), "value": ()}, required=["name"], numeric=["value"])
    return [row.number("value") for row in table.rows]


def test_other_cells_settle_an_ambiguous_number_and_otherwise_it_is_refused(tmp_path):
    assert values(tmp_path, "name;value\na;1.200\nb;2,5\nc;n/a\n") == [1200, 2.5, None]
    assert values(tmp_path, "name;value\na;1.200\nb;2.5\n") == [1.2, 2.5]
    with pytest.raises(InputError, match=r"line 2: value is '1.200', which could be 1200 or 1.2"):
        values(tmp_path, "name;value\na;1.200\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,value\na,1,5\n", "line 2 has 3 cells"),
        ('name,value\n"a,1\nb,2\nc,3\n', "line 2.*unpaired quote"),
        ("name,value,VALUE\na,1,2\n", "line 1: two columns are called value"),
        ("title,value\na,1\n", "line 1: the header has no column name"),
    ],
)
def test_a_table_that_could_be_misread_is_refused_with_its_line(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        values(tmp_path, text)


@given(st.text("=+-@'a1(", min_size=1))
def test_no_cell_starts_a_formula_and_each_reads_back(text):
    cell = safe_cell(text)
    assert cell[0] not in "=+-@" or float(cell) == float(text)
    assert clean_cell(cell) == text


def test_paths_from_another_computer(tmp_path):
    (tmp_path / "Data").mkdir()
    (tmp_path / "Data" / "Иван.edf").touch()
    (tmp_path / "dangling").symlink_to("nowhere")
    cyrillic = decode_text("Data/Иван.edf".encode("cp1251"))
    for text in (r".\data\иван.EDF", r"C:\Users\me\Study\Data\Иван.edf", '"Data/Иван.edf"', cyrillic):
        assert find_path(text, tmp_path) == tmp_path / "Data" / "Иван.edf"
    assert find_path("Other/Иван.edf", tmp_path) is None
    assert find_path("dangling", tmp_path) is None


def test_one_stray_byte_does_not_garble_the_rest():
    assert decode_text("Gaë # ".encode() + b"\xb5V") == "Gaë # µV"


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("a = 1\nname = 'Łódź'".encode("cp1250"), "line 2 as £óŸ. If that is wrong, save it as UTF-8"),
        ("password = 'Łódź'".encode("cp1250"), "line 1. If"),
        ("# Łódź\nunit = 'µV'".encode("cp1250"), None),
        ("name = 'Łódź'".encode(), None),
    ],
)
def test_a_guessed_code_page_is_said_and_no_secret_is_shown(tmp_path, caplog, data, words):
    (tmp_path / "a").write_bytes(data)
    read_text(tmp_path / "a")
    assert (words in caplog.text and "Windows-1252" in caplog.text) if words else not caplog.text
