"""The fees and deposits that a new account may be charged, priced before it exists."""

from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from accounts.facts import connections
from accounts.models import Account, User
from accounts.opening import list_planned
from billing.ledger import fees
from billing.models import Fee
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.engine.facts import FIRST_IN_YEAR, METER_SIZE
from tariffs.engine.fees import price_fee
from tariffs.engine.period import largest
from tariffs.engine.rates import Charge, Event, Kind
from tariffs.engine.tariff import Tariff

# That of `billing.ledger.fees.record_opening`, so that no fee is charged by both.
OCCASION = "opening"


class Offer(NamedTuple):
    name: str
    is_deposit: bool
    # The resolution ties it to this kind of opening.
    is_usual: bool
    # None if it can't be priced yet, for the reason in `fault`.
    amount: Decimal | None
    fault: str = ""


def list_opening_charges(tariff: Tariff, day: date, event: Event) -> list[Charge]:
    """The fees that are tied to the event, and the deposits that are tied to no other."""
    return [
        charge
        for charge in fees.list_in_force(tariff, day)
        if event in charge.events or (charge.kind == Kind.DEPOSIT and not charge.events)
    ]


def list_offers(tariff: Tariff, day: date, event: Event, facts: Mapping[str, str]) -> list[Offer]:
    """Leaves out those that the facts say do not apply."""
    offers = []
    for charge in list_opening_charges(tariff, day, event):
        offer = Offer(charge.name, charge.kind == Kind.DEPOSIT, bool(charge.events), None)
        try:
            if line := price_fee(tariff, charge.name, day, {FIRST_IN_YEAR: "yes", **facts}):
                offers.append(offer._replace(amount=line.amount))
        except RateError as error:
            offers.append(offer._replace(fault=str(error)))
    return offers


def charge_opening_fees(
    account: Account, day: date, names: Collection[str], by: User | None
) -> list[Fee]:
    """One that can't be priced yet is kept, and each bill run tries it again."""
    charged, facts = [], {}
    if not account.hookups.exists():
        planned = list_planned(account)
        for hookup in planned:
            hookup.start_date = day
        facts = {METER_SIZE: size} if (size := largest(connections(planned), day)) else {}
    for charge in fees.list_in_force(tariff := adopted_tariff(), day):
        if charge.name in names:
            fee = Fee(account=account, name=charge.name, kind=charge.kind, date=day, charged_by=by)
            fee.occasion = OCCASION
            fee.facts = {name: facts[name] for name in charge.facts & facts.keys()}
            try:
                if fees.quote(fee, tariff):
                    charged.append(fees.charge(fee))
            except RateError:
                fee.save()
                charged.append(fee)
    return charged
