"""Which customer each account of a file belongs to. Accounts with one `customer` share a record."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from accounts.doubts import Doubt
from accounts.imports.changes import Changes
from accounts.imports.columns import FIELDS, AccountRow
from accounts.imports.faults import Faults
from accounts.imports.holder import Holder
from accounts.models import Account, Customer

# The columns are named as the fields are.
DETAILS = [name for model, name in FIELDS.values() if model is Customer and name != "number"]


class Customers:
    def __init__(self, stored: dict[str, Customer], changes: Changes) -> None:
        self._numbered, self._changes = stored, changes
        # By account, the first row that gives its customer.
        self._giving: dict[str, AccountRow] = {}
        # Stored accounts that went to another customer, each with the one that it left.
        self._moved: list[tuple[Account, Customer]] = []

    def link(self, rows: Sequence[AccountRow], holders: Mapping[str, Holder]) -> None:
        """Gives stored accounts the customers that their rows name."""
        for row in rows:
            if "customer" in row.values and "account" in row.values:
                first = self._giving.setdefault(row.values["account"], row)
                if first.values["customer"] != row.values["customer"]:
                    row.fault(f"differs from row {first.number}", "customer")
        for number, row in sorted(self._giving.items()):
            if holder := holders.get(number):
                self._link_stored(holder.account, row)

    def _link_stored(self, account: Account, row: AccountRow) -> None:
        own, number = account.customer, row.values["customer"]
        if not own.number and number not in self._numbered:
            self._changes.set(own, "number", number, row, "customer")
            self._numbered[number] = own
        elif own.number != number:
            self._changes.set(account, "customer", self.find(number), row, "customer")
            self._moved.append((account, own))

    def find(self, number: str) -> Customer:
        """Gives the customer of that number, who is new if need be."""
        if number not in self._numbered:
            self._numbered[number] = self._changes.track(Customer(number=number))
        return self._numbered[number]

    def find_for(self, account: str) -> Customer:
        """Gives a new account its customer."""
        row = self._giving.get(account)
        return self.find(row.values["customer"]) if row else Customer()

    def complete(self, rows: Sequence[AccountRow]) -> None:
        """Records that prove to be one person's are merged, and keep what only one of them had."""
        for account, left in self._moved:
            row, joined = self._giving[account.number], account.customer
            for name in DETAILS if self._was_unnumbered(left) else ():
                if getattr(left, name) and not getattr(joined, name):
                    self._changes.set(joined, name, getattr(left, name), row, "customer")
        for row in rows:
            customer = self._numbered.get(row.values.get("customer", ""))
            if customer and not customer.name:
                row.fault("is not a known customer, and a new one needs a name", "customer")

    def doubt(self, rows: Sequence[AccountRow], faults: Faults) -> Iterator[Doubt]:
        """Questions a number that may be someone else's, who would then get the account's bills."""
        left = {account.number: customer for account, customer in self._moved}
        staying = {
            row.values.get("customer")
            for row in rows
            if "name" in row.values and not row.opens and row.values.get("account") not in left
        }
        for number, row in self._giving.items():
            customer = self._numbered.get(row.values["customer"])
            if not (customer and (row.opens or number in left)):
                continue
            if "name" in row.values:
                before = self._changes.before(customer)
                is_shared = getattr(customer, "has_accounts", False)
                if not (before and is_shared) or customer.number in staying:
                    continue
                ours, theirs = row.values["name"], before.name
            elif number in left and self._was_unnumbered(left[number]):
                ours, theirs = left[number].name, customer.name
            else:
                continue
            if _list_words(ours) != _list_words(theirs):
                yield Doubt(
                    "another_name",
                    f"{faults.name_row(row.number).capitalize()}: account {number} is for {ours}, "
                    f"but customer {customer.number} is {theirs}. All of that customer's accounts "
                    f"would be for {customer.name}.",
                )

    def doubt_renaming(self, holders: Iterable[Holder], faults: Faults) -> Iterator[Doubt]:
        """Questions a new name on one account's row, which its customer's others would take too."""
        named = defaultdict(list)
        for holder in holders:
            for name, row, _ in self._changes.altered(customer := holder.account.customer):
                if name == "name" and "customer" not in row.values and holder.rows:
                    named[customer].append(holder.rows[0][0])
        if not named:
            return
        accounts = Account.objects.filter(customer__in=named).values_list("customer", "number")
        for customer, rows in named.items():
            given = {row.values["account"] for row in rows}
            if others := [n for own, n in accounts if own == customer.pk and n not in given]:
                yield Doubt(
                    "another_name",
                    f"{faults.name_row(rows[0].number).capitalize()}: account {others[0]} has the "
                    f"same customer, and would be for {customer.name} too. A new occupant needs "
                    "a new account.",
                )

    def delete_merged(self) -> None:
        for _, left in self._moved:
            if not left.number:
                Customer.objects.filter(pk=left.pk, accounts=None).delete()

    def _was_unnumbered(self, customer: Customer) -> bool:
        return not (self._changes.before(customer) or customer).number


def _list_words(name: str) -> list[str]:
    return sorted(re.findall(r"\w+", name.casefold()))
