import io
import zipfile
from datetime import date, datetime
from decimal import Decimal

import pytest
from openpyxl import Workbook, load_workbook

from tabular.files import FileError
from tabular.reader import Table
from tabular.writer import write_xlsx


def saved(book):
    book.save(out := io.BytesIO())
    return out.getvalue()


def workbook(*rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    return book


def repacked(data, change):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return out.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "book").write_bytes(data)
        return [row.cells for row in Table(tmp_path / "book", ["account"])]

    return read


def test_cells_read_as_they_are_shown(read):
    header = ["Account", "ZIP", "Start Date", "Read", "Taken", "Sewer", "Meter"]
    cells = [
        1234.5,
        2134,
        datetime(2026, 6, 1),
        0.1 + 0.2,
        datetime(2026, 6, 1, 23, 59),
        True,
        10**17,
    ]
    book = workbook(["Accounts, June"], [], header, cells, [], ["00123"])
    book.active["A4"].number_format, book.active["B4"].number_format = "00000.00", "00000"
    book.create_sheet("Notes", 0).append(["Nothing here"])
    assert [list(row.values()) for row in read(saved(book))] == [
        ["01234.50", "02134", "2026-06-01", "0.3", "2026-06-01 23:59:00", "yes", "1.00000E+17"],
        ["00123"],
    ]


def test_rows_past_a_wrongly_stated_size_are_not_dropped(read):
    data = saved(workbook(["account"], ["1"], ["2"]))
    assert len(read(repacked(data, lambda _, xml: xml.replace(b'ref="A1:A3"', b'ref="A1"')))) == 2


def test_what_is_doubtful_or_too_large_is_refused(read):
    two = workbook(["account"], ["1"])
    two.copy_worksheet(two.active)
    plain = saved(workbook(["account"], ["1"]))
    for data, message in [
        (saved(two), "the sheets 'Sheet' and 'Sheet Copy' each have these columns"),
        (saved(workbook(["account", "amount"], ["1", "=2*3"])), "formula in cell B2 has no result"),
        (
            repacked(plain, lambda name, xml: xml + b" " * 61_000_000 * ("styles" in name)),
            "unpacked",
        ),
        (
            repacked(plain, lambda _, xml: xml.replace(b'<row r="2"', b'<row r="999999999"')),
            "1,048,576 rows",
        ),
        (
            repacked(plain, lambda _, xml: xml.replace(b"</sheetData>", b"<oops")),
            "not an Excel workbook",
        ),
    ]:
        with pytest.raises(FileError, match=message):
            read(data)


def test_an_export_keeps_zeros_and_makes_no_formula(read):
    rows = [["00123", "=1+1", Decimal("-5.00"), date(2026, 6, 1), None, 0]]
    write_xlsx(out := io.BytesIO(), ["account", "name", "balance", "due", "none", "zero"], rows)
    cells = load_workbook(out).active[2]
    assert [(cell.value, cell.data_type) for cell in cells][:3] == [
        ("00123", "s"),
        ("=1+1", "s"),
        (-5, "n"),
    ]
    assert list(read(out.getvalue())[0].values()) == ["00123", "=1+1", "-5", "2026-06-01", "0"]
