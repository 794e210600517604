"""The open items that an upgrade builds say what the release said from its ledger.

Version 0.1.0 played 900 steps of tests/support/histories.py on 24 accounts, and made the backup in
histories/. The file beside it has what its own aging said that day, and again 45 days later, after
one more bill run and one more pass of collections.
"""

import json
from pathlib import Path

HISTORIES = Path(__file__).with_name("histories")
ASK = """
import json, time_machine
from collections import Counter
from datetime import date
from django.core.management import call_command
from billing.ledger.allocation import Posting, allocate
from billing.ledger.debts import load_debt

def ask(day):
    for account in Account.objects.all():
        debt, unpaid = load_debt(account), Counter()
        for due in debt.charges:
            unpaid[str(due.day)] += due.amount
        yield account.number, {
            "balance": f"{debt.balance:.2f}",
            "past_due": f"{debt.past_due(date.fromisoformat(day)):.2f}",
            "unpaid": {due: f"{amount:.2f}" for due, amount in unpaid.items()},
        }

def rows():
    return [list(model.objects.order_by("pk").values()) for model in (OpenItem, Allocation)]

then, later = %r
said, built = {then: dict(ask(then))}, rows()
call_command("verify_books")
everyone = Account.objects.values_list("pk", flat=True)
allocate({pk: Posting(date.fromisoformat(then), looks_back=True) for pk in everyone})
assert rows() == built, "Today's rules would allocate otherwise."
with time_machine.travel(later + " 20:00 +0000"):
    call_command("run_bills", "--through", later, "--no-statements")
    call_command("run_collections")
call_command("verify_books")
print(json.dumps(said | {later: dict(ask(later))}))
"""


def test_every_balance_past_due_amount_and_due_date_is_what_it_was(empty_installation):
    expected = json.loads((HISTORIES / "0.1.0.json").read_text())
    empty_installation.run("restore", HISTORIES / "0.1.0.zip")
    printed = empty_installation.run("shell", "-c", ASK % list(expected))
    assert json.loads(printed.splitlines()[-1]) == expected
