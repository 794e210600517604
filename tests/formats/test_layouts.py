from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tabular import values
from tabular.files import FileError
from tabular.layouts import dump_layout, read_layout, write_records
from tabular.reader import Table
from tabular.writer import write_xlsx

BANK = """
only: {at: 1, width: 1, is: D}
columns:
  account: {at: 2, width: 8, mask: "##-####"}
  amount: {at: 10, width: 7, decimals: 2}
  date: {at: 2, width: 6, format: MMDDYY, from: {at: 1, width: 1, is: B}}
trailer:
  - {only: {at: 1, width: 1, is: T}, count: {at: 2, width: 3}, total: {at: 5, width: 8, decimals: 2}}
  - {only: {at: 1, width: 1, is: Z}, records: {at: 2, width: 3}, total: {at: 5, width: 8, decimals: 2}}
"""  # noqa: E501
# Two batches: 12.50 + 100.00 = 112.50, and 7.05. Together, 119.55 in 8 records.
DAY = [
    *("B030226", "D000701120001250", "D001200340010000", "T00200011250"),
    *("B030326", "D000000090000705", "T00100000705", "Z00800011955"),
]


def layout(text, purpose="payments"):
    return read_layout(f"layout: 1\nfor: {purpose}\n{text}", "own.yaml")


@pytest.fixture
def read(tmp_path):
    def read(data, text=None, figures=("amount",), **options):
        (path := tmp_path / "file").write_bytes(data if isinstance(data, bytes) else data.encode())
        table = Table(path, ["account"], layout=text and layout(text), **options)
        rows = []
        for row in table:
            rows.append(row.cells)
            for column in figures:
                row.get(column, values.number)
        table.refuse_faults()
        read.totals = table.totals
        return rows

    return read


def cell(read, source, text):
    rows = read(f"A,B\n1,{text}\n", f"columns: {{account: A, it: {{column: B, {source}}}}}")
    return rows[0].get("it", "")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "   \r\n\r\n"])
def test_a_bank_file_with_batches(read, end):
    assert read(end.join(DAY) + end + "\x1a", BANK) == [
        {"account": "07-0112", "amount": "12.50", "date": "2026-03-02"},
        {"account": "12-0034", "amount": "100.00", "date": "2026-03-02"},
        {"account": "00-0009", "amount": "7.05", "date": "2026-03-03"},
    ]
    assert read.totals == {"amount": Decimal("119.55")}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            [DAY[0], *DAY[2:]],
            "row 3, positions 5 to 12: the trailer's '00011250' is a total of 112.50, but the rows "
            "add up to 100.00, which is 12.50 less",
        ),
        ([DAY[0], *DAY[2:]], "row 3, positions 2 to 4: the trailer's '002' counts 2 rows, but"),
        ([DAY[0], *DAY], "'008' counts 8 records, but there are 9"),
        (DAY[:6], "row 6 is the last, and no trailer follows the rows. A trailer has 'T' in pos"),
        (DAY[:7], "A trailer has 'Z' in position 1. The file may be cut short"),
        (["B023026", *DAY[1:]], r"row 2, positions 2 to 7 \(date\): '023026' is not a day on"),
        (
            [DAY[0], "D0007011200O1250", *DAY[2:]],
            r"row 2, positions 10 to 16 \(amount\): '00O1250' is not a number$",
        ),
        ([DAY[0], DAY[1][:-1], *DAY[2:]], "'000125', read as '1.25', is cut short by the end"),
        ([DAY[0], "D\t70112001250", *DAY[2:]], "row 2 has a tab"),
        (["", " "], "the file is empty"),
        (["a,b", "1,2"], "no row has 'D' in position 1"),
    ],
)
def test_a_damaged_bank_file_is_stopped(read, lines, message):
    with pytest.raises(FileError, match=message):
        read("\n".join(lines), BANK)


def test_a_day_with_no_payments_is_no_fault(read):
    assert read("B030226\nT00000000000\nZ00300000000\n", BANK) == []


def test_columns_are_joined_added_cut_and_given(read):
    text = """
columns:
  account: {join: [Book, {column: Seq, mask: "####"}], with: "-"}
  name: [First, Last]
  route: {column: Book, at: 1, width: 1}
  amount: {add: [Current, Over 30]}
  unit: {value: gal}
  paper: {column: Paper, default: "no"}
"""
    file = "Report\n\nbook;SEQ;last;first;current;over_30;paper;other\n71;9;Doe;;1,000.50;.25-;;x\n"
    joined = {"account": "71-0009", "name": "Doe", "route": "7", "amount": "1000.25"}
    assert read(file, text) == [joined | {"unit": "gal", "paper": "no"}]


@pytest.mark.parametrize(
    ("source", "theirs", "ours"),
    [
        ("format: MMDDYY", "060126", "2026-06-01"),
        ("format: MMDDYY", "60126", "2026-06-01"),
        ("format: MMDDYY", "000000", ""),
        ("format: DDMMYYYY", "01061998", "1998-06-01"),
        ("format: CCYYMMDD", "20260601", "2026-06-01"),
        ("format: YYDDD", "26152", "2026-06-01"),
        ("format: DD/MM/YY", "1/6/2026", "2026-06-01"),
        ("format: DD/MM/YY", "01.06.26 14:05", "2026-06-01 14:05"),
        ("format: DD/MM/YY", "2026-06-01", "2026-06-01"),
        ("format: DD-MMM-YY", "01-JUN-26", "2026-06-01"),
        ("format: YYYYMMDDHHMM", "202606011405", "2026-06-01 14:05:00"),
        ("decimals: 2", "0001250", "12.50"),
        ("decimals: 2", "1250-", "-12.50"),
        ("decimals: 2", "-5", "-0.05"),
        ("decimals: 2", "00125}", "-12.50"),
        ("decimals: 2", "00125E", "12.55"),
        ("negate: yes", "(12.50)", "12.50"),
        ("negate: yes", "12.50 CR", "12.50"),
        ("negate: yes", "0.00", "0.00"),
        ("zeros: yes", "000120", "120"),
        ("zeros: yes", "0000", "0"),
        ("mask: '#####'", "777", "00777"),
        ("mask: '##-####-##'", "1-10-2", "01-0010-02"),
        ("mask: '##-####-##'", "10-2", "10-2"),
        ("mask: '##-####-##'", "123-10-2", "123-10-2"),
        ("mask: '##-####-##'", "NONE", "NONE"),
        ("values: {01: residential, R2: commercial}", "1", "residential"),
        ("values: {01: residential, R2: commercial}", "r2", "commercial"),
        ("values: {X: ''}", "X", ""),
    ],
)
def test_values(read, source, theirs, ours):
    assert cell(read, source, theirs) == ours


@pytest.mark.parametrize(
    ("source", "theirs", "reason"),
    [
        ("format: MMDDYY", "130126", "is not a day on the calendar, read as MMDDYY"),
        ("format: MMDDYY", "06012026", "is not a date in the form MMDDYY"),
        ("format: YYDDD", "26366", "is not a day on the calendar"),
        ("decimals: 2", "12.50", "has a decimal point, but the layout implies 2 places"),
        ("values: {R1: residential}", "R9", "has no match among the layout's codes"),
        ("values: {01: a, 001: b}", "1", "has no match"),
        ("mask: '#####'", "2E+11", "was shortened by a spreadsheet"),
    ],
)
def test_a_fault_names_the_files_own_column_and_value(read, source, theirs, reason):
    with pytest.raises(FileError) as refusal:
        cell(read, source, theirs)
    assert f"row 2, column B (it): '{theirs}' {reason}" in str(refusal.value)


def test_a_spreadsheets_number_format_changes_no_identifier(read):
    text = "columns: {account: A, meter: M, radio_id: R}"
    assert read('A,M,R\n"1,010",7700101.0,２２００\n12.0,"7,700,102",007\n', text) == [
        {"account": "1010", "meter": "7700101", "radio_id": "2200"},
        {"account": "12.0", "meter": "7700102", "radio_id": "007"},
    ]


def test_a_file_without_headings_goes_by_column_numbers(read):
    text = "skip: 1\nonly: {column: 1, is_not: [H, T]}\ncolumns: {account: 2, amount: 3}"
    rows = read("Sent 3/2\nH|x|y\nP|007|1,200.00\nT|1|1\n", text)
    assert rows == [{"account": "007", "amount": "1,200.00"}]
    with pytest.raises(FileError, match="row 3 has more cells than the first row"):
        read("\nP,1,5.00\nP,2,1,200.00\n", text)


def test_a_workbook_reads_as_its_csv_does(read, tmp_path):
    with (tmp_path / "book").open("wb") as file:
        write_xlsx(file, ["No", "Paid", "Cents"], [["007", date(2026, 3, 2), 1250]])
    text = """
columns: {account: "No", date: {column: Paid, format: MMDDYY}, amount: {column: Cents, decimals: 2}}
"""
    book = (tmp_path / "book").read_bytes()
    assert read(book, text) == read("No,Paid,Cents\n007,030226,1250\n", text)
    with pytest.raises(FileError, match="this is a workbook, and the layout is for a text file"):
        read(book, BANK)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("A,C\n1,2\n", "the layout needs a column named 'B', and the header has none"),
        ("A,B,b\n1,2,3\n", "two columns are named B"),
        ("A;B\n1;20.000\n", "'20.000' may have a point between its thousands"),
    ],
)
def test_a_file_that_does_not_fit_its_layout(read, file, message):
    with pytest.raises(FileError, match=message):
        read(file, "columns: {account: A, amount: B}")


@pytest.mark.parametrize("totals", ["TOTAL,,7.50", ",Grand total:,7.50", "Totals (2),,$7.50"])
def test_a_row_of_totals_is_checked_and_is_no_row(read, totals):
    file = f"account,name,amount\n1,Total Fitness,10.00\n2,B,(2.50)\n{totals}\n"
    assert [row["account"] for row in read(file, summed="amount".__eq__)] == ["1", "2"]
    assert read.totals == {"amount": Decimal("7.50")}
    with pytest.raises(FileError, match=r"row 3, column amount: .* add up to 10.00, which is 2.50"):
        read(file.replace("2,B,(2.50)\n", ""), summed="amount".__eq__)


def test_subtotals_and_amounts_that_an_accounts_rows_repeat(read):
    file = "account,amount\n1,5\n1,5\nRoute 1 total,5\n2,3\nRoute 2 total,3\nTotal,8\n"
    assert len(read(file, summed="amount".__eq__, repeating=["amount"])) == 3
    with pytest.raises(FileError, match="row 4, column amount: '5' is a total of 5"):
        read(file, summed="amount".__eq__)


@pytest.mark.parametrize(
    ("rows", "count"),
    [
        ("1,,50\nTotal Wine,6/10/26,50\n", 2),
        ("1,,50\n,,50\n2,,30\n", 3),
        ("1,,50\n2,,30\n,,20\n", 3),
        ("1,,50\n2,,30\n,,80\n", 2),
    ],
)
def test_a_real_row_is_not_taken_for_totals(read, rows, count):
    assert len(read(f"account,date,amount\n{rows}", summed="amount".__eq__)) == count


@pytest.mark.parametrize("source", ["{column: A, mask: '##-###'}", "[{value: X}, A]"])
def test_a_layout_does_not_disguise_a_row_of_totals(read, source):
    text = f"columns: {{account: {source}, amount: M, date: {{column: D, default: 1/1/26}}}}"
    assert len(read("A,M,D\n1,8,\n2,9,\nTOTAL,17,\n", text, summed="amount".__eq__)) == 2
    with pytest.raises(FileError, match="is a total of 99, but the rows add up to 17"):
        read("A,M,D\n1,8,\n2,9,\nTOTAL,99,\n", text, summed="amount".__eq__)


def test_a_grand_total_is_of_all_the_rows(read):
    file = "account,amount\n1,50\nSubtotal,50\n2,30\nSubtotal,30\nGrand total,30\n"
    with pytest.raises(FileError, match="row 6, column amount: '30' is a total of 30, but"):
        read(file, summed="amount".__eq__)


@pytest.mark.parametrize("mark", ["\x1a", "\f"])
def test_no_record_is_lost_where_two_files_or_pages_meet(read, mark):
    text = "only: {at: 1, width: 1, is: D}\ncolumns: {account: {at: 2, width: 1}}"
    assert read(f"D1\r\n{mark}D2\r\n\x1a", text) == [{"account": "1"}, {"account": "2"}]


@pytest.mark.parametrize(
    ("line", "message"),
    [("1Jose 0010009", "is cut short by the end"), ("1José00100095X", "an accented letter")],
)
def test_a_line_whose_positions_are_off_is_stopped(read, line, message):
    text = """
columns:
  account: {at: 1, width: 1}
  amount: {add: [{at: 7, width: 4, decimals: 2}, {at: 11, width: 4, decimals: 2}]}
"""
    assert read("2Ann  00100095X\n2José 00100095X\n", text)[1]["amount"] == "1.05"
    with pytest.raises(FileError, match=f"row 2.*{message}"):
        read(f"2Ann  00100095X\n{line}\n", text)


def test_a_column_that_matters_is_kept_though_the_layout_leaves_it(read):
    rows = read("A,Status,X\n1,Void,2\n", "columns: {account: A}", kept="status".__eq__)
    assert rows == [{"account": "1", "status": "Void"}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("columns: {account: {colum: A}}", "line 3: 'colum' means nothing here. Did you mean"),
        ("columns: {account: {at: 3}}", "account needs both at and width"),
        ("columns: {account: {at: 0, width: 2}}", "'0' is not from 1 to 2,000"),
        ("columns: {account: {at: 1999, width: 9}}", "past the record's 2,000"),
        ("columns: {account: {decimals: 2}}", "account needs one of: column"),
        ("columns: {account: A, Account: B}", "'Account' is given twice"),
        ("columns: {account: A, name: {at: 1, width: 2}}", "either fixed positions or columns"),
        ("columns: {account: {value: 1}}", "every column is a constant"),
        ("columns: {date: {column: A, format: '%m%d%y'}}", "is not a date's format"),
        ("columns: {account: [[[[A]]]]}", "nested too deeply"),
        ("only: {column: A}\ncolumns: {account: A}", "needs either is or is_not"),
        ("columns: {account: !!python/object/apply:os.getpid {}}", "account needs one of"),
        ("columns: {a: A}\ntrailer: {only: {column: A, is: T}, totals: {b: B}}", "not under col"),
        pytest.param("#" * 200_000, "over the limit of 200,000 characters", id="long"),
        pytest.param(
            f"columns: {{{', '.join(f'c{n}: A' for n in range(201))}}}", "1 to 200", id="wide"
        ),
    ],
)
def test_a_faulty_layout_says_where(text, message):
    with pytest.raises(FileError, match=f"own.yaml.*{message}"):
        layout(text)


def test_a_later_version_is_refused():
    with pytest.raises(FileError, match="reads layout 1, not 2"):
        read_layout("layout: 2\nfor: reads\nnew: key\n", "own.yaml")


HANDHELD = """
length: 44
columns:
  name: {at: 7, width: 8}
  account: {at: 1, width: 6}
  last_read: {at: 16, width: 6, zeros: yes, decimals: 1}
  high: {at: 22, width: 5, right: yes}
  last_date: {at: 27, width: 6, format: MMDDYY}
  unit: {at: 33, width: 1, values: {G: gal, F: cf}}
  kind: {at: 34, width: 1, value: B}
  again: {at: 35, width: 6, of: account, zeros: yes}
"""
STOP = {"account": "0071", "name": "Peña\nO’Doe & Sons", "last_read": Decimal("412.57")}
STOP |= {"high": Decimal("500.0"), "last_date": date(2026, 3, 2), "unit": "cf"}


def test_a_written_record():
    lines = list(write_records(layout(HANDHELD, "route"), [STOP]))
    assert lines == ["0071  Pena O'D 004125  500030226FB000071    \r\n"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"account": "1234567"}, "the account '1234567' doesn't fit in 6 characters"),
        ({"high": 100_000}, r"For account 0071, the high '100000' doesn't fit .*22 to 26"),
        ({"unit": "m3"}, "the unit 'm3' has no code in the layout"),
    ],
)
def test_what_does_not_fit_is_never_cut(change, message):
    with pytest.raises(FileError, match=message):
        list(write_records(layout(HANDHELD, "route"), [STOP | change]))


def test_a_written_csv_keeps_text_as_text():
    own = layout("columns: {account: Acct, name: Name}", "route")
    lines = write_records(own, [{"account": "007", "name": "=1+1, Inc"}])
    assert "".join(lines) == 'Acct,Name\r\n007,"\'=1+1, Inc"\r\n'


def test_columns_of_a_written_record_cannot_overlap():
    with pytest.raises(FileError, match="account and name overlap at position 5"):
        layout("columns: {account: {at: 1, width: 5}, name: {at: 5, width: 5}}", "route")


@pytest.mark.parametrize(("text", "purpose"), [(BANK, "payments"), (HANDHELD, "route")])
def test_a_layout_is_shared_as_yaml(text, purpose):
    assert read_layout(dump_layout(own := layout(text, purpose)), "") == own


@given(st.integers(0, 10**9 - 1), st.dates(date(1980, 1, 1), date(2030, 1, 1)))
def test_what_is_written_reads_back(tmp_path_factory, cents, day):
    text = """
columns:
  amount: {at: 1, width: 9, decimals: 2, zeros: yes}
  date: {at: 10, width: 5, format: YYDDD}
"""
    row = {"amount": Decimal(cents) / 100, "date": day}
    path = tmp_path_factory.getbasetemp() / "written"
    path.write_text("".join(write_records(layout(text, "route"), [row])))
    (back,) = Table(path, ["amount"], layout=layout(text))
    assert {"amount": back.get("amount", values.money), "date": back.get("date", values.day)} == row
