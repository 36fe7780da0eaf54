"""Tables as people save them."""

import openpyxl
import pytest
from builders import problems_of, random_network, write_network
from hypothesis import given
from hypothesis import strategies as st

from gridbrace.errors import InputError
from gridbrace.readers.networks import read_network
from gridbrace.readers.table import read_records
from gridbrace.readers.writing import csv_bytes
from gridbrace.schema import Name, Record


class Row(Record):
    bus: Name
    load_kw: float


CLEAN = "bus,load_kw\n007,1234.5\nÉcole,2\n"
ROWS = [Row(bus="007", load_kw=1234.5), Row(bus="École", load_kw=2)]
SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "decimal commas": "bus;load_kw\n007;1.234,5\nÉcole;2\n".encode(),
    "header as words": CLEAN.replace("bus,load_kw", " BUS , Load (kW)").encode(),
    "title and gaps": ("Feeder 12 loads,\n,\n" + CLEAN.replace("\nÉ", "\n\n,\nÉ")).encode(),
    "excel hint": ("sep=,\n" + CLEAN.replace("007,1234.5", '="007","1,234.5"')).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_reads_as_the_clean_file(tmp_path, form):
    (tmp_path / "t.csv").write_bytes(SAVED[form])
    assert read_records(tmp_path / "t.csv", Row)[1] == ROWS


def test_a_workbook_keeps_the_zeros_that_it_shows(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Loads")
    for row in (["Title"], [], ["Bus", "Load kW"], [7, 1234.5], ["École", 2]):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "t.xlsx")
    assert read_records(tmp_path / "t.xlsx", Row)[1] == ROWS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("bus;load_kw\na;1.234\n", "could be 1234 or 1.234"),
        ("bus,load_kw\na,1,5\n", "row 2: more cells"),
        ("bus,load_kv\na,1\n", "no column 'load_kw'"),
        ("bus,load_kw\na,x\nb,\n", "row 3, column load_kw"),
        ("", "empty"),
    ],
)
def test_doubt_is_named(tmp_path, text, words):
    (tmp_path / "t.csv").write_text(text)
    assert words in problems_of(read_records, tmp_path / "t.csv", Row)


@pytest.mark.parametrize("seed", range(5))
def test_a_network_survives_its_own_format(tmp_path, seed):
    network = random_network(seed, buses=20, rich=True)
    assert read_network(write_network(tmp_path, network))[0] == network


@given(st.lists(st.text('=+-@\'",;a7é"', min_size=1, max_size=6), min_size=1, max_size=4))
def test_names_come_back_and_none_is_a_formula(tmp_path_factory, names):
    path = tmp_path_factory.mktemp("names") / "t.csv"
    path.write_bytes(csv_bytes({"bus": names, "load_kw": [-1.5] * len(names)}))
    assert [row.bus for row in read_records(path, Row)[1]] == names
    assert not any(row.lstrip('"')[0] in "=+-@" for row in path.read_text("utf-8-sig").splitlines())


@given(st.binary(max_size=40) | st.text('bus_loadkw,;"\n\t1.e-', max_size=40).map(str.encode))
def test_anything_is_read_or_refused(tmp_path_factory, tail):
    path = tmp_path_factory.mktemp("any") / "t.csv"
    path.write_bytes(b"bus,load_kw\n" + tail)
    try:
        assert all(row.bus for row in read_records(path, Row)[1])
    except InputError as error:
        assert "t.csv" in str(error)
