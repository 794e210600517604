"""Drives Curbstop through its commands, in this process or as a real installation."""

import csv
import io
import os
import subprocess
import sys
from contextlib import closing, contextmanager
from datetime import date
from decimal import Decimal
from itertools import count
from textwrap import dedent
from unittest import mock

import time_machine
from django.core.management import call_command
from django.db import connections

from accounts.models import Account
from billing.models import Payment
from billing.payments.posting import post_payment
from tabular.writer import write_csv
from tests.support.rates import BASE, ROOT, WATER, rate_text, resolution
from tests.support.replay import replayed
from tests.support.servers import running

_PROGRAM = [sys.executable, ROOT / "manage.py"]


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
    def __init__(self, folder, thorough=True):
        self.folder, self.said, self._numbers = folder, "", count(1)
        self.thorough, self.unverified = thorough, False

    def run(self, *args):
        if args[0] == "verify_books":
            self.unverified = False
        out, err = io.StringIO(), io.StringIO()
        try:
            call_command(*map(str, args), stdout=out, stderr=err)
        finally:
            self.said, self.printed = err.getvalue(), out.getvalue()
        return self.printed

    def step(self, *args):
        """Runs a command that prepares or inspects what is being tested."""
        return self.run(*args)

    def file(self, text, encoding="utf-8"):
        path = self.folder / f"file-{next(self._numbers)}"
        path.write_bytes(dedent(text).lstrip("\n").encode(encoding))
        return path

    @replayed
    def adopt(self, *resolutions):
        """By default, $30 a month and $2 a ccf."""
        text = rate_text(*resolutions or [resolution(BASE, WATER)])
        self.step("load_rates", self.file(text), "--adopt")

    def accounts(self, *rows):
        self.step("import_accounts", self.file(as_csv(rows)))

    def reads(self, *lines):
        self.step("import_reads", self.file("\n".join(["meter,date,read,estimated", *lines])))

    def export(self, what):
        return list(csv.DictReader(io.StringIO(self.step("export", what))))

    def issued(self):
        return [row for row in self.export("bills") if row["status"] == "issued"]

    def balances(self):
        return {row["account"]: row["balance"] for row in self.export("balances")}

    def bill(self, through, *flags):
        """The new bills as (account, start, end, total).

        A thorough office checks at once that running again adds nothing, and that the books are
        in order. Any other leaves the books to be verified when the test ends.
        """
        before = len(self.issued())
        command = ["run_bills", "--through", through, "--issued", through, "--no-statements"]
        self.step(*command, *flags)
        said, bills, self.unverified = self.said, self.issued(), True
        if self.thorough:
            self.step(*command, *flags)
            assert self.issued() == bills
            self.verify()
        self.said = said
        return [(row["account"], row["start"], row["end"], row["total"]) for row in bills[before:]]

    def verify(self):
        """Verifies the books, unless that has been done since the last `bill`."""
        if self.unverified:
            said, self.unverified = self.said, False
            self.step("verify_books")
            self.said = said

    def totals(self, through, *flags):
        return [bill[-1] for bill in self.bill(through, *flags)]


class Installation(Office):
    def __init__(self, folder, **env):
        super().__init__(folder)
        self.home, self.program = folder / "home", list(_PROGRAM)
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


class QuickInstallation(Installation):
    """Its steps run in this process, on its database, since a start takes longer than they do."""

    def __init__(self, folder, blocker, **env):
        super().__init__(folder, **env)
        self._blocker = blocker

    def step(self, *args):
        if self.program != _PROGRAM:
            return self.run(*args)
        with self.opened():
            return Office.run(self, *args)

    @contextmanager
    def opened(self):
        """Meanwhile, this process's models are on the installation's database."""
        ours = connections["default"]
        # Django takes Playwright's event loop for one that a query would hold up.
        beside_a_browser = mock.patch.dict(os.environ, DJANGO_ALLOW_ASYNC_UNSAFE="1")
        name = self.env.get("DATABASE_URL", "").rpartition("/")[2] or self.home / "curbstop.sqlite3"
        theirs = connections["default"] = type(ours)(ours.settings_dict | {"NAME": name})
        try:
            with self._blocker.unblock(), beside_a_browser, closing(theirs):
                with mock.patch("office.management.base.require_database"):
                    yield
        finally:
            connections["default"] = ours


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
