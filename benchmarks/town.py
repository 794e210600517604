"""Builds a large utility on PostgreSQL: a small one is really billed, and its rows are copied."""

import io
import random
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from django.apps import apps
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connection, transaction

from accounts.calendar import months_after
from accounts.chunks import chunk_accounts
from accounts.indexing import index_accounts
from accounts.models import (
    Account,
    Customer,
    Fact,
    Hookup,
    Meter,
    Premises,
    Read,
    StatusChange,
    Utility,
)
from billing.jobs import dispatch
from billing.models import (
    Allocation,
    Batch,
    Bill,
    BillLine,
    BillMeter,
    Entry,
    OpenItem,
    Payment,
    Run,
    Statement,
)
from billing.payments.posting import post_payments
from billing.runs.batches import start_run
from tests.support.office import as_csv

RATES = Path(__file__).with_name("rates.yaml")
# Where the last bill of the history ends.
BILLED_TO = date(2026, 6, 1)
_COPIED = [
    *(Customer, Premises, Account, Meter, Hookup, Read, Fact, StatusChange),
    *(Bill, BillLine, BillMeter, Statement, Payment, Entry, OpenItem, Allocation),
]
# Made-up words, from which come 8,000 surnames and 400 streets.
_SYLLABLES = "ba ce di fo gu ha je ki lo mu na pe ri so tu va we xi yo zu"


def build(accounts: int, months: int, really_billed: int) -> None:
    call_command("migrate", verbosity=0)
    Utility.current()
    Utility.objects.update(collect_daily=False, address="1 Example Way", email="us@example.org")
    _bill_history(really_billed, months)
    _copy(accounts // really_billed)
    for ids in chunk_accounts():
        index_accounts(ids)
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")


def run(through: date, statements: str = Run.Statements.ON_REQUEST) -> Run:
    started = start_run(
        Run(through=through, issued=through, accept_unusual=True, statements=statements)
    )
    dispatch.run_here(Batch.objects.filter(run=started))
    return started


def read_meters(day: date) -> None:
    """From 2 to 25 ccf, to the hundredth, so that copies of an account get different bills."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT setseed(0)")
        cursor.execute(
            "INSERT INTO accounts_read (meter_id, date, value, estimated) "
            "SELECT meter_id, %s, round(value::numeric + (2 + 23 * random())::numeric, 2), false "
            "FROM accounts_read WHERE date = %s ORDER BY meter_id",
            [day, months_after(day, -1)],
        )


def _bill_history(size: int, months: int) -> None:
    chance = random.Random(1)
    start, *days = (months_after(BILLED_TO, back) for back in range(-months, 1))
    accounts = [
        {
            "account": n,
            "name": "Sample",
            "service_address": f"{n} Example Road",
            "email": f"c{n}@example.com",
            "class": "residential",
            "meter": n,
            "meter_size": chance.choice(["5/8", "5/8", "1"]),
            "zone": chance.choice("123"),
            "unit": "ccf",
            "start_date": start,
            "start_read": 0,
        }
        for n in range(size)
    ]
    reads = []
    for meter in range(size):
        value = 0
        for day in days:
            reads.append(
                {"meter": meter, "date": day, "read": (value := value + chance.randint(2, 25))}
            )
    quiet = {"stderr": io.StringIO()}
    call_command("load_rates", RATES, "--adopt", **quiet)
    with TemporaryDirectory() as folder:
        for command, rows in [("import_accounts", accounts), ("import_reads", reads)]:
            (path := Path(folder, "rows.csv")).write_text(as_csv(rows))
            call_command(command, path, **quiet)
    for day in days:
        # Each month, one customer in ten pays nothing, and catches up later.
        post_payments(
            [
                Payment(account_id=account, date=day + timedelta(10), amount=owed, reference="1")
                for account, owed in run(day).bills.values_list("account", "amount_due")
                if chance.random() < 0.9
            ]
        )


def _word(number: str, syllables: int) -> str:
    parts = (
        f"split_part('{_SYLLABLES}', ' ', 1 + ({number} / {20**n} % 20)::int)"
        for n in range(syllables)
    )
    return f"initcap({' || '.join(parts)})"


@transaction.atomic
def _copy(times: int) -> None:
    """Copies are interleaved, so that rows lie in the order in which a city would write them."""
    pk = f"(id * {times} + twin)"
    different = {
        (Account, "number"): f"(1000000 + {pk})::text",
        (Meter, "number"): f"'M' || (3000000 + {pk})",
        (Customer, "name"): f"{_word(f'({pk} / 7)', 2)} || ' ' || {_word(f'({pk} * 7919)', 3)}",
        (Customer, "email"): f"'c' || {pk} || '@example.com'",
        (Customer, "phone"): f"'(541) ' || (200 + {pk} / 9000) || '-' || (1000 + {pk} % 9000)",
        (Payment, "reference"): f"(1000 + {pk} * 31 % 9000)::text",
        (Premises, "address"): f"(1 + {pk} * 37 % 9973) || ' ' || {_word(pk, 2)} || 'view Road'",
        (Bill, "number"): f"(number - 1) * {times} + twin + 1",
    }
    with connection.cursor() as cursor:
        # Turns off triggers and foreign keys, for this transaction.
        cursor.execute("SET LOCAL session_replication_role = replica")
        cursor.execute("DELETE FROM accounts_searchword")
        cursor.execute("SET LOCAL work_mem = '500MB'")
        for model in _COPIED:
            table, columns = model._meta.db_table, {}
            for field in model._meta.concrete_fields:
                name = f'"{field.column}"'
                moves = field.primary_key or field.related_model in _COPIED
                usual = f"{name} * {times} + twin" if moves else name
                columns[name] = different.get((model, field.name), usual)
            cursor.execute(f"CREATE TEMPORARY TABLE seed AS SELECT * FROM {table} ORDER BY id")
            cursor.execute(f"DELETE FROM {table}")
            cursor.execute(
                f"INSERT INTO {table} ({', '.join(columns)}) SELECT {', '.join(columns.values())} "
                f"FROM (SELECT *, generate_series(0, {times - 1}) AS twin FROM seed) AS copies"
            )
            cursor.execute("DROP TABLE seed")
        for statement in connection.ops.sequence_reset_sql(no_style(), apps.get_models()):
            cursor.execute(statement)
