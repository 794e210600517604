import io
from datetime import date
from decimal import Decimal

import pytest

from tabular import values
from tabular.files import FileError
from tabular.reader import Table
from tabular.writer import write_csv

CLEAN = 'account,service_address\n00123,"1 Peña Road, Unit 2"\n'


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "a.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
        table = Table(tmp_path / "a.csv", ["account"], ["service_address"])
        rows = [row.cells for row in table]
        table.refuse_faults()
        return rows

    return read


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "cp1252", "utf-16", "utf-16-be")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("ñ", "n\N{COMBINING TILDE}"),
        "Accounts, June\n\n" + CLEAN + ",\n\n",
        "sep=;\nACCOUNT ; Service Address;\n 00123 ;1 Peña Road, Unit 2;",
        'ServiceAddress\tAccount\n1 Peña Road, Unit 2\t="00123"',
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(read, data):
    assert read(data) == [{"account": "00123", "service_address": "1 Peña Road, Unit 2"}]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "the file is empty"),
        ("acct,name\n1,A\n", "no column named account.*it has 'acct, name'"),
        ("account,Account\n1,2\n", "two columns are named account"),
        ("account,read\n1,1,500\n", "row 2 has more cells than the header"),
        ('account,name\n1,"Open\n2,B\n', "row 2: a quotation mark is out of place"),
        ("account\nMuñoz\n".encode() + b"Pe\xf1a\n", "line 3: unreadable text"),
        ("account\nИванов\n".encode("cp1251"), "line 2: unreadable text"),
        (b"PK\x03\x04rest", "not an Excel workbook that can be read"),
        (b"\xd0\xcf\x11\xe0rest", "an old Excel workbook"),
        pytest.param("account\n" + "1\n" * 5_000_000, "limit of 5,000,000 rows", id="rows"),
        pytest.param("account\n" + "1" * 3_000_000, "limit of 1 MB", id="line"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(read, data, message):
    with pytest.raises(FileError, match=message):
        read(data)


@pytest.mark.parametrize(
    "text", ["2018-06-01", "6/1/2018", "06/01/18", "June 1, 2018", "1-Jun-18", "6/1/2018 0:00"]
)
def test_dates(text):
    assert values.day(text) == date(2018, 6, 1)


def test_the_day_comes_first_only_when_asked():
    assert values.day("1/6/2018", day_first=True) == date(2018, 6, 1)
    with pytest.raises(ValueError, match="the month comes first"):
        values.day("30/6/2018")


def test_numbers():
    typed = ["1234.5", "1,234.50", "$1,234.50", "(12)", "-$12", "001500"]
    assert [values.number(text) for text in typed] == [*[Decimal("1234.5")] * 3, -12, -12, 1500]


@pytest.mark.parametrize("text", ["1,5", "1.234,5", "NaN", "1e3", "1.23E+11", "9" * 16, "."])
def test_a_doubtful_number_is_refused(text):
    with pytest.raises(ValueError, match=r"not a number|shortened|too many digits"):
        values.number(text)


def test_text_never_becomes_a_formula_and_reads_back_the_same(read):
    texts, out = ["=1+1", "@SUM(A1)", "-x", "+1 555", "'=quoted"], io.StringIO()
    write_csv(out, ["account", "balance"], [[text, Decimal("-5.00")] for text in texts])
    assert out.getvalue().splitlines()[1:] == [f"'{text},-5.00" for text in texts]
    assert [row["account"] for row in read(out.getvalue())] == texts
