"""Drives Curbstop through its commands, in this process or as a real installation."""

import csv
import io
import os
import subprocess
import sys
from datetime import date
from decimal import Decimal
from itertools import count
from textwrap import dedent

import time_machine
from django.core.management import call_command

from accounts.models import Account
from billing.models import Payment
from billing.payments.posting import post_payment
from tabular.writer import write_csv
from tests.support.rates import BASE, ROOT, WATER, rate_text, resolution
from tests.support.servers import running


def account(number="A", **cells):
    """A row of an accounts file: a metered home from June 1, 2026, reading 0."""
    usual = {
        "account": number,
        "name": f"Customer {number}",
        "service_address": f"{number} Example Road",
        "class": "home",
        "meter": f"M{number}",
        "meter_size": "5/8",
        "unit": "ccf",
        "start_date": "2026-06-01",
        "start_read": 0,
    }
    return usual | cells


def as_csv(rows):
    out, columns = io.StringIO(), list(dict.fromkeys(name for row in rows for name in row))
    write_csv(out, columns, ([row.get(name) for name in columns] for row in rows))
    return out.getvalue()


class Office:
    def __init__(self, folder):
        self.folder, self.said, self._numbers = folder, "", count(1)

    def run(self, *args):
        out, err = io.StringIO(), io.StringIO()
        try:
            call_command(*map(str, args), stdout=out, stderr=err)
        finally:
            self.said, self.printed = err.getvalue(), out.getvalue()
        return self.printed

    def file(self, text, encoding="utf-8"):
        path = self.folder / f"file-{next(self._numbers)}"
        path.write_bytes(dedent(text).lstrip("\n").encode(encoding))
        return path

    def adopt(self, *resolutions):
        """By default, $30 a month and $2 a ccf."""
        text = rate_text(*resolutions or [resolution(BASE, WATER)])
        self.run("load_rates", self.file(text), "--adopt")

    def accounts(self, *rows):
        self.run("import_accounts", self.file(as_csv(rows)))

    def reads(self, *lines):
        self.run("import_reads", self.file("\n".join(["meter,date,read,estimated", *lines])))

    def export(self, what):
        return list(csv.DictReader(io.StringIO(self.run("export", what))))

    def issued(self):
        return [row for row in self.export("bills") if row["status"] == "issued"]

    def balances(self):
        return {row["account"]: row["balance"] for row in self.export("balances")}

    def bill(self, through, *flags):
        """The new bills as (account, start, end, total). Running again must add nothing."""
        before = len(self.issued())
        command = ["run_bills", "--through", through, "--issued", through, "--no-statements"]
        self.run(*command, *flags)
        said, bills = self.said, self.issued()
        self.run(*command, *flags)
        assert self.issued() == bills
        self.run("verify_books")
        self.said = said
        return [(row["account"], row["start"], row["end"], row["total"]) for row in bills[before:]]

    def totals(self, through, *flags):
        return [bill[-1] for bill in self.bill(through, *flags)]


class Installation(Office):
    def __init__(self, folder, **env):
        super().__init__(folder)
        self.home, self.program = folder / "home", [sys.executable, ROOT / "manage.py"]
        inherited = {name: value for name, value in os.environ.items() if name != "DATABASE_URL"}
        self.env = inherited | {"CURBSTOP_HOME": str(self.home), **env}

    def attempt(self, *args):
        done = subprocess.run(
            self._command(args), env=self.env, capture_output=True, encoding="utf-8", timeout=300
        )
        self.said = done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def run(self, *args):
        done = self.attempt(*args)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def start(self, *args, **options):
        return running(self._command(args), env=self.env, encoding="utf-8", **options)

    def _command(self, args):
        return list(map(str, [*self.program, *args]))


def on(day):
    """Makes it that day, in any time zone of the US."""
    return time_machine.travel(f"{day} 20:00 +0000")


def pay(number, day, amount, reference="1"):
    payment = Payment(
        account=Account.objects.get(number=number),
        date=date.fromisoformat(str(day)),
        amount=Decimal(amount),
        reference=reference,
    )
    post_payment(payment)
    return payment
