"""Checking and saving typed accounts, such as the rows of a file."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from django.db import models, transaction

from accounts.doubts import question
from accounts.facts import FactRules
from accounts.imports import Outcome
from accounts.imports.account_doubts import doubt_accounts
from accounts.imports.changes import Changes
from accounts.imports.columns import FIELDS, AccountRow, list_own_columns
from accounts.imports.cycles import Cycles
from accounts.imports.faults import Faults
from accounts.imports.holder import Holder
from accounts.locks import lock
from accounts.models import Account, Customer, Fact, Hookup, Meter, Premises
from accounts.objections import already_billed, billed_hookups, hookup_objections
from tariffs.engine.facts import CLASS, SERVICES, comparable
from tariffs.engine.tariff import Tariff
from tariffs.engine.volume_rules import Role
from tariffs.models import CustomerClass


@transaction.atomic
def save_account_rows(rows: Iterable[AccountRow], faults: Faults, tariff: Tariff) -> Outcome:
    """Saves all the accounts or none. `tariff` is the rates that the rows were read against.

    Opening balances are stored, and billing posts them: see billing.ledger.openings.
    """
    lock(Account.objects.all())
    rows, work = list(rows), _Import(tariff)
    work.apply(rows)
    for row in rows:
        for column, reason in row.problems:
            faults.note(row.number, column, row.quote(column), reason)
    faults.refuse()
    question(doubt_accounts(work.holders.values(), work.changes, faults))
    work.changes.save(Customer, Premises, Meter, Account, Hookup, Fact)
    return work.outcome


class _Import:
    def __init__(self, tariff: Tariff) -> None:
        self.tariff, self.rules = tariff, FactRules(tariff)
        self.columns = set(list_own_columns(tariff))
        self.outcome, self.changes = Outcome(), Changes()
        self.cycles = Cycles(self.changes, self.outcome)
        self._load()

    def _load(self) -> None:
        self.classes = {row.code: row for row in CustomerClass.objects.all()}
        premises, meters = Premises.objects.in_bulk(), Meter.objects.in_bulk()
        holders: dict[int | None, Holder] = {}
        for account in Account.objects.select_related("customer", "customer_class", "cycle"):
            account.premises = premises[account.premises_id]
            holders[account.pk] = Holder(account)
        self.served: dict[str, list[Hookup]] = defaultdict(list)
        for hookup in Hookup.objects.all():
            hookup.account = holders[hookup.account_id].account
            holders[hookup.account_id].hookups.append(hookup)
            if hookup.meter_id:
                hookup.meter = meters[hookup.meter_id]
                self.served[hookup.meter.number].append(hookup)
        for fact in Fact.objects.filter(account__isnull=False):
            holders[fact.account_id].facts.append(fact)
        self.holders = {holder.account.number: holder for holder in holders.values()}
        self.meters = {meter.number: meter for meter in meters.values()}

    def apply(self, rows: Sequence[AccountRow]) -> None:
        """Changes the records in memory, and notes on each row what is wrong with it."""
        for row in rows:
            if holder := self.holders.get(row.values["account"]):
                holder.named.add(row.values.get("meter", ""))
        # In date order, so that the latest occupant's row has the last word on a premises.
        for row in sorted(rows, key=lambda row: row.values["start_date"]):
            self._apply_row(row)
        touched = [holder for holder in self.holders.values() if holder.rows]
        self.cycles.assign(touched, self.served)
        for holder in touched:
            self._complete(holder)
            self._protect(holder)
            self._count(holder)

    def _apply_row(self, row: AccountRow) -> None:
        cells = row.values
        holder = self.holders.get(cells["account"]) or self._open(cells)
        account, meter = holder.account, None
        if "meter" in cells:
            meter = self.meters.setdefault(cells["meter"], Meter(number=cells["meter"]))
        hookup = self._hookup(holder, meter, row)
        records: dict[type, Any] = {
            type(r): r for r in (account, account.customer, account.premises, meter, hookup)
        }
        for column, (model, name) in FIELDS.items():
            if column == "mailing_address" and account.forwarding_address:
                # An export gives the forwarding address here, and an older file the customer's.
                if cells.get(column) == account.customer.mailing_address:
                    continue
                model, name = Account, "forwarding_address"
            if column in cells and column in self.columns and (record := records.get(model)):
                ours = model is not Premises or bool(
                    holder.rows and column in holder.rows[0][0].values
                )
                self.changes.set(record, name, cells[column], row, column, agree=ours)
        if hookup.meter is None and "meter_size" in cells:
            self.changes.set(hookup, "line_size", cells["meter_size"], row, "meter_size")
        self.changes.set(account, "customer_class", self.classes[cells[CLASS]], row, CLASS)
        for name, value in cells.items():
            if name == SERVICES or (name == "services" and name in self.columns):
                self._set_services(holder, value, row, name)
            elif name not in self.columns:
                if name not in self.tariff.facts:
                    unused = f"No rate uses the column {name}. It is kept as a fact."
                    self.outcome.warnings[unused] += 1
                self._fact(holder, name, value, row, name)
        holder.rows.append((row, hookup))

    def _open(self, cells: dict[str, Any]) -> Holder:
        """A new customer on the same meter at the same address takes over the premises."""
        earlier = (
            hookup.account.premises for hookup in self.served.get(cells.get("meter", ""), [])
        )
        address = cells["service_address"].casefold()
        premises = next((p for p in earlier if p.address.casefold() == address), Premises())
        account = Account(number=cells["account"], customer=Customer(), premises=premises)
        return self.holders.setdefault(account.number, Holder(account))

    def _hookup(self, holder: Holder, meter: Meter | None, row: AccountRow) -> Hookup:
        cells, typed = row.values, Hookup(account=holder.account, meter=meter)
        typed.start_date, typed.end_date = cells["start_date"], cells.get("end_date")
        typed.line_size = "" if meter else cells.get("meter_size", "")
        hookup = holder.match(typed, row) or typed
        if hookup is typed:
            for other in holder.left_out(typed):
                self.outcome.warnings[
                    f"Account {holder.account.number} gains a service ({typed}), and keeps one "
                    f"that is not in the file ({other}). Both will be billed."
                ] = 1
            holder.hookups.append(typed)
        if meter and (hookup is typed or hookup.meter is None):
            self.changes.set(hookup, "meter", meter, row, "meter")
            self.changes.set(hookup, "line_size", "", row, "meter")
            self.served[meter.number].append(hookup)
        return hookup

    def _set_services(self, holder: Holder, value: str, row: AccountRow, column: str) -> None:
        """Their order is no change, and an account that takes them all needs no fact."""
        stored = [fact.value for fact in holder.facts if fact.name == SERVICES]
        if value or stored:
            same = (old for old in stored if set(old.split()) == set(value.split()))
            self._fact(holder, SERVICES, next(same, value), row, column)

    def _fact(self, holder: Holder, name: str, value: str, row: AccountRow, column: str) -> None:
        """A file gives one undated value. Changes from a date are entered on the account."""
        dated = [fact for fact in holder.facts if fact.name == name]
        note = "From the accounts file" if self.rules.is_derived(name) else ""
        if note and not dated:
            self.outcome.warnings[f"{name} overrides the figure that the reads would give."] += 1
        same = [fact for fact in dated if comparable(name, fact.value) == comparable(name, value)]
        if not dated:
            since = holder.account.billed_to or date.min
            holder.facts.append(Fact(account=holder.account, name=name, effective=since, note=note))
            if holder.account.billed_to:
                later = f"On billed accounts, {column} starts with the next bill."
                self.outcome.warnings[later] += 1
        fact = (same or dated or holder.facts)[-1]
        self.changes.set(fact, "value", fact.value if same else value, row, column)

    def _complete(self, holder: Holder) -> None:
        """Fills in what no row gave."""
        for row, hookup in holder.rows:
            if hookup.meter and not hookup.meter.unit:
                hookup.meter.unit = self._rate_unit(holder.account, row)
            if hookup.role == Role.DEDUCT and not any(map(hookup.is_behind, holder.hookups)):
                self.outcome.warnings[
                    f"Account {holder.account.number} has a deduct meter and no main one. "
                    "Its bill will be held."
                ] = 1

    def _rate_unit(self, account: Account, row: AccountRow) -> str:
        code = account.customer_class.code
        for resolution in sorted(self.tariff.resolutions, key=lambda r: r.effective, reverse=True):
            for schedule in resolution.schedules:
                if schedule.customer_class == code:
                    unit = schedule.unit or resolution.unit
                    self.outcome.warnings[
                        f"Meters with no unit read in {unit}, as the rates do."
                    ] += 1
                    return unit
        row.fault(f"is empty, and class {code} has no rates to take it from", "unit")
        return ""

    def _protect(self, holder: Holder) -> None:
        account, changes = holder.account, self.changes
        if account.billed_to:
            for name, row, column in changes.altered(account):
                if name in Account.BILLED_FIELDS:
                    row.fault(already_billed(account), column)
            for fact in holder.facts:
                for _, row, column in changes.altered(fact):
                    if fact.effective < account.billed_to:
                        advice = "Enter a change, with its date, on the account's page"
                        row.fault(f"{already_billed(account)}. {advice}", column)
        for fact, reason in self.rules.objections(holder.facts):
            holder.rows[0][0].fault(reason, fact.name)
        for row, hookup in holder.rows:
            others = []
            if meter := hookup.meter:
                others = [other for other in self.served[meter.number] if other is not hookup]
                self._protect_meter(meter)
            for name, reason in hookup_objections(
                hookup, changes.before(hookup), others, holder.hookups
            ):
                row.fault(reason, {"line_size": "meter_size", "role": "meter_role"}.get(name, name))

    def _protect_meter(self, meter: Meter) -> None:
        for name, row, column in self.changes.altered(meter):
            if name in Meter.BILLED_FIELDS and getattr(self.changes.before(meter), name):
                if hookup := billed_hookups(meter).first():
                    row.fault(already_billed(hookup.account), column)

    def _count(self, holder: Holder) -> None:
        account = holder.account
        meters = [hookup.meter for hookup in holder.hookups if hookup.meter]
        records: list[models.Model] = [account, account.customer, account.premises, *meters]
        if account.pk is None:
            self.outcome.added += 1
        elif any(map(self.changes.differs, [*records, *holder.hookups, *holder.facts])):
            self.outcome.changed += 1
        else:
            self.outcome.unchanged += 1
