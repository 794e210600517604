"""Builds the open items and allocations of the ledger that version 0.1.0 kept.

It has its own copy of the rules in billing.ledger, so that it gives the same result whatever those
become. All that version billed is water, whose service and fund both have the id 1.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from math import inf

from dateutil.relativedelta import relativedelta
from django.core.management.color import no_style
from django.db import migrations
from django.db.models import OuterRef, Q, Subquery

ACCOUNTS_AT_A_TIME = 200
WATER, NOT_BILLED = 1, date.max
ITEM = "id account_id entry_id plan_id installment origin service_id fund_id date amount bill_id due unpaid paid_on"
ALLOCATION, FORMER_DUE = "credit_id charge_id amount date", "charge_id due until"
ENTRY = (
    "pk account kind date debit credit amount service undoes fee payment payment__counts_from "
    "bill bill__cancels bill__due bill__final bill__reversal__issued"
)


@dataclass(eq=False)
class Item:
    """Its amounts are in cents."""

    origin: str
    date: date
    amount: int
    due: date = NOT_BILLED
    service_id: int | None = WATER
    entry_id: int | None = None
    plan_id: int | None = None
    installment: int = 0
    bill_id: int | None = None
    unpaid: int = 0
    paid_on: date | None = None
    id: int | None = None
    account_id: int | None = None
    fund_id: int = WATER


def rank(item):
    asked_by = item.bill_id or (0 if item.origin == "opening" else inf)
    return item.due, asked_by if item.amount > 0 else 0, item.installment, item.date


def pair(items):
    credits = [item for item in reversed(items) if item.unpaid < 0]
    for charge in items:
        while credits and charge.unpaid > 0:
            amount = min(charge.unpaid, -(credit := credits[-1]).unpaid)
            charge.unpaid -= amount
            credit.unpaid += amount
            if not credit.unpaid:
                credits.pop()
            yield credit, charge, amount


def match(items):
    """Reversals meet what they reverse, and then credits pay charges in order."""
    matches = []
    for item in items:
        item.unpaid, item.paid_on = item.amount, None
    for key in (lambda item: (item.origin, item.plan_id), lambda item: item.origin):
        groups = defaultdict(list)
        for item in reversed(items):
            groups[key(item)].append(item)
        matches += [found for group in groups.values() if len(group) > 1 for found in pair(group)]
    for credit, charge, amount in pair(sorted(items, key=rank)):
        charge.paid_on = None if charge.unpaid else credit.due
        matches.append((credit, charge, amount))
    return matches


def origin_of(entry):
    if entry.bill:
        return f"bill {entry.bill__cancels or entry.bill}, service {WATER}"
    if entry.kind == "opening":
        return "opening"
    if entry.payment:
        return f"payment {entry.payment}"
    if entry.fee and "deposits" not in (entry.debit, entry.credit):
        return f"fee {entry.fee}"
    return f"entry {entry.undoes or entry.pk}"


def is_installment(item, plan):
    return bool(item.installment and plan and item.plan_id == plan.pk)


class Books:
    """One account's items, made by going through its entries in the order of posting."""

    def __init__(self, account, entries, plans):
        self.account, self.items, self.plans, self.plan = account, [], list(plans), None
        # The charges that wait for a bill, and the bills' entries, each with the plan of its time.
        self.turns = []
        # A bill's tax is an entry of its own.
        firsts, owed = {}, defaultdict(int)
        for entry in entries:
            first = firsts.setdefault(("bill", entry.bill) if entry.bill else entry.pk, entry)
            owed[first.pk] += int(entry.amount * 100) * (1 if entry.debit == "receivable" else -1)
        for entry in [*firsts.values(), None]:
            while plans and (entry is None or plans[0].last_entry < entry.pk):
                self.end_plan()
                self.start_plan(plans.pop(0))
            if self.plan and self.plan.ended and (entry is None or entry.date > self.plan.ended):
                self.end_plan()
            if entry:
                self.post(entry, owed[entry.pk])

    def add(self, item):
        if item.amount < 0:
            item.due = item.date if item.due == NOT_BILLED else item.due
        elif item.origin == "opening" and self.account.opening_due:
            item.due = self.account.opening_due
        elif not item.bill_id:
            self.turns.append((item, self.plan))
        self.items.append(item)

    def post(self, entry, amount):
        if amount:
            item = Item(origin_of(entry), entry.date, amount, entry_id=entry.pk)
            if amount < 0:
                item.service_id, item.due = entry.service, entry.payment__counts_from or entry.date
            elif entry.kind == "bill":
                item.bill_id, item.due = entry.bill, entry.bill__due
            self.add(item)
        if entry.kind == "bill":
            self.turns.append((entry, self.plan))

    def date_charges(self, day=date.max, due=None):
        """Gives each charge that waits for a bill to the next one that stood on the day.

        `due` dates those that are left, on an account that has had its last bill.
        """
        waiting = []
        for turn, plan in self.turns:
            if isinstance(turn, Item):
                turn.bill_id, turn.due = None, NOT_BILLED
                waiting.append(turn)
            elif turn.date <= day and not (
                turn.bill__reversal__issued and turn.bill__reversal__issued <= day
            ):
                planned = [item for item in waiting if is_installment(item, plan)]
                for item in waiting:
                    if turn.bill__final or item not in planned[1:]:
                        item.bill_id, item.due = turn.bill, turn.bill__due
                waiting = [item for item in waiting if not item.bill_id]
        for item in waiting if due else ():
            item.due = due((self.account.billed_to if item.installment else None) or item.date)

    def start_plan(self, plan):
        self.plan, left = plan, 0
        self.date_charges()
        match(self.items)
        for charge in [item for item in self.items if item.unpaid > 0]:
            self.add(Item(charge.origin, plan.start, -charge.unpaid, plan_id=plan.pk))
            left += charge.unpaid
        size = -(-int(plan.amount * 100) // plan.installments)
        for number, placed in enumerate(range(0, left, size), 1):
            own = {"plan_id": plan.pk, "installment": number}
            self.add(Item(f"plan {plan.pk}", plan.start, min(size, left - placed), **own))

    def end_plan(self):
        if plan := self.plan:
            for item in [item for item in self.items if item.plan_id == plan.pk]:
                own = {"plan_id": plan.pk, "installment": item.installment}
                self.add(Item(item.origin, plan.ended, -item.amount, **own))
        self.plan = None

    def list_changes(self, due):
        """Lists the days on which a reversal, a plan, a payment or a bill may have moved older items."""
        days, origins = set(), set()
        for item in self.items:
            if item.plan_id or item.origin in origins:
                days.add(item.date)
            origins.add(item.origin)
        latest = date.min
        for credit in sorted((i for i in self.items if i.amount < 0), key=lambda i: i.date):
            # A bank debit counts from before it was posted, which may be ahead of another credit.
            if credit.due < (latest := max(latest, credit.due)):
                days.add(credit.date)
        days |= {day for plan in self.plans for day in (plan.start, plan.ended) if day}
        self.date_charges()
        listing = {turn.bill_id for turn, _ in self.turns if due and isinstance(turn, Item)}
        for turn, _ in self.turns:
            if not isinstance(turn, Item):
                if canceled := turn.bill__reversal__issued:
                    days |= {turn.date, canceled}
                elif turn.bill in listing:
                    days.add(turn.date)
        # The first day of the calendar has no eve.
        return sorted(days - {date.min})

    def match_on(self, day):
        running = (p for p in self.plans if p.start <= day and not (p.ended and p.ended <= day))
        plan, pools, matches = next(running, None), defaultdict(list), Counter()
        for item in self.items:
            if item.date <= day:
                is_since = plan and (item.entry_id or 0) > plan.last_entry
                pools[bool(is_since or is_installment(item, plan))].append(item)
        for pool in pools.values():
            for credit, charge, amount in match(pool):
                matches[credit, charge] += amount
        return matches

    def allocate(self, due):
        """Gives the rows of allocations and former due dates, and leaves the items as they stand.

        It matches the items on the eve of each change, so that a past day ages as it did.
        """
        changes, allocations, former, standing, dues = self.list_changes(due), [], [], Counter(), {}
        eves = [day - timedelta(1) for day in changes]
        for since, day in zip([date.min, *changes], [*eves, date.max], strict=True):
            self.date_charges(day, due)
            former += [
                (item.id, was, since)
                for item, was in dues.items()
                if was != item.due and min(was, item.due) < since
            ]
            dues = {item: item.due for item in self.items if item.date <= day}
            matches = self.match_on(day)
            for sign, moved in ((-1, standing - matches), (1, matches - standing)):
                allocations += [
                    (credit.id, charge.id, sign * amount, max(since, credit.date, charge.date))
                    for (credit, charge), amount in moved.items()
                ]
            standing = matches
        return allocations, former


def by_account(rows):
    found = defaultdict(list)
    for row in rows:
        found[row.account].append(row)
    return found


def has_more_bills(account, hookups):
    closes = max((hookup.end_date or date.max for hookup in hookups), default=date.min)
    billed = account.billed_to, account.billed_through
    return closes == date.max or (all(billed) and closes > max(billed))


def write(cursor, table, columns, rows):
    names = ", ".join(f'"{name}"' for name in columns.split())
    marks = ", ".join(["%s"] * len(columns.split()))
    plain = [[str(cell) if isinstance(cell, date) else cell for cell in row] for row in rows]
    if plain:
        cursor.executemany(f"INSERT INTO {table} ({names}) VALUES ({marks})", plain)


def fill(apps, editor):
    def rows(label, columns, **conditions):
        found = apps.get_model(label).objects.filter(**conditions).order_by("pk")
        return list(found.values_list(*columns.split(), named=True))

    terms = rows("accounts.Utility", "due_days due_day_of_next_month")
    days, day_of_next_month = terms[0] if terms else (21, None)

    def due(since):
        if day_of_next_month is None:
            return since + timedelta(days)
        return since + relativedelta(months=1, day=day_of_next_month)

    ids = list(
        apps.get_model("accounts.Account").objects.order_by("pk").values_list("pk", flat=True)
    )
    last_id = 0
    with editor.connection.cursor() as cursor:
        for at in range(0, len(ids), ACCOUNTS_AT_A_TIME):
            chunk, items, allocations, former = ids[at : at + ACCOUNTS_AT_A_TIME], [], [], []
            entries, hookups, plans = (
                by_account(rows(label, columns, account__in=chunk))
                for label, columns in [
                    ("billing.Entry", ENTRY),
                    ("accounts.Hookup", "account end_date"),
                    ("billing.Plan", "pk account start amount installments last_entry ended"),
                ]
            )
            for account in rows(
                "accounts.Account", "pk opening_due billed_to billed_through", pk__in=chunk
            ):
                books = Books(account, entries[account.pk], plans[account.pk])
                for item in books.items:
                    item.account_id, item.id = account.pk, (last_id := last_id + 1)
                is_over = not has_more_bills(account, hookups[account.pk])
                own_allocations, own_former = books.allocate(due if is_over else None)
                allocations += own_allocations
                former += own_former
                items += [[getattr(item, name) for name in ITEM.split()] for item in books.items]
            write(cursor, "billing_openitem", ITEM, items)
            write(cursor, "billing_allocation", ALLOCATION, allocations)
            write(cursor, "billing_formerdue", FORMER_DUE, former)
        model = apps.get_model("billing.OpenItem")
        for statement in editor.connection.ops.sequence_reset_sql(no_style(), [model]):
            cursor.execute(statement)


def label(apps, editor):
    """Money that is in no service loses the water that every entry was given."""
    credit = Q(undoes=None, credit="receivable") | Q(undoes__credit="receivable")
    apps.get_model("billing.Entry").objects.filter(
        Q(kind__in=["payment", "reversal", "refund", "write-off"]) | Q(credit, kind="adjustment")
    ).update(service=None)
    named = apps.get_model("tariffs.Resolution").objects.filter(name=OuterRef("resolution"))
    apps.get_model("billing.BillLine").objects.update(
        resolution_id=Subquery(named.values("pk")[:1])
    )


class Migration(migrations.Migration):
    dependencies = [("billing", "0003_open_items")]

    operations = [migrations.RunPython(label), migrations.RunPython(fill)]
