"""Loads the stored records that a batch of rows bears on, each as one object."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from accounts.imports.account_batches import Batch
from accounts.imports.holder import Holder
from accounts.models import Account, Customer, Fact, Hookup, Meter, Premises, StatusChange

# A database takes only so many values in one query.
_MOST_VALUES = 5000


class Records:
    """The rows' accounts, and the others that have had their meters. All are by number."""

    def __init__(self, batch: Batch) -> None:
        accounts, meters, customers = (
            {row.values[column] for row in batch.rows if column in row.values}
            for column in ("account", "meter", "customer")
        )
        named = select(Account.objects.all(), "number", [*accounts, *batch.twins], "pk")
        ids = set(named)
        self.meters: dict[str, Meter] = {
            meter.number: meter for meter in select(Meter.objects.all(), "number", meters)
        }
        meter_ids = {meter.pk for meter in self.meters.values()}
        meter_ids.update(select(Hookup.objects.exclude(meter=None), "account", ids, "meter"))
        ids.update(select(Hookup.objects.all(), "meter", meter_ids, "account"))
        having = Customer.objects.annotate(
            has_accounts=Exists(Account.objects.filter(customer=OuterRef("pk")))
        )
        self.customers: dict[str, Customer] = {
            customer.number: customer
            for customer in select(having.exclude(number=""), "number", map(str, customers))
        }
        holders = self._load_holders(ids)
        self.holders = {holder.account.number: holder for holder in holders.values()}
        # Each meter's hookups.
        self.served: dict[str, list[Hookup]] = defaultdict(list)
        for hookup in select(Hookup.objects.select_related("meter"), "account", ids):
            hookup.account = holders[hookup.account_id].account
            holders[hookup.account_id].add_stored(hookup)
            if meter := hookup.meter:
                hookup.meter = self.meters.setdefault(meter.number, meter)
                self.served[meter.number].append(hookup)
        for fact in select(Fact.objects.all(), "account", ids):
            holders[fact.account_id].facts.append(fact)
        for change in select(StatusChange.objects.all(), "account", ids):
            holders[change.account_id].statuses.append(change)

    def _load_holders(self, ids: Iterable[int]) -> dict[int, Holder]:
        customers = {customer.pk: customer for customer in self.customers.values()}
        premises: dict[int, Premises] = {}
        whole = Account.objects.select_related("customer", "premises", "customer_class", "cycle")
        holders = {}
        for account in select(whole, "pk", ids):
            account.customer = customers.setdefault(account.customer_id, account.customer)
            account.premises = premises.setdefault(account.premises_id, account.premises)
            holders[account.pk] = Holder(account)
        return holders


def select(
    records: QuerySet[Any], field: str, among: Iterable[Any], value: str = ""
) -> Iterator[Any]:
    """Yields the records whose field is among some values, or else one `value` of each."""
    wanted = sorted(among)
    for at in range(0, len(wanted), _MOST_VALUES):
        found = records.filter(**{f"{field}__in": wanted[at : at + _MOST_VALUES]})
        yield from found.order_by().values_list(value, flat=True) if value else found
