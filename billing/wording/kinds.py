"""The words that go before "bill", "rates" or "account", for the services that those hold."""

from collections.abc import Iterable

from django.utils.translation import pgettext

from billing.models import Bill
from tariffs.engine.rates import SEWER, WATER
from tariffs.models import Service


def name_kind(codes: Iterable[str]) -> str:
    """Gives "water", "sewer", "water and sewer", or for any other services, "utility"."""
    held = set(codes)
    if held == {WATER}:
        return pgettext("kind of bill", "water")
    if held == {SEWER}:
        return pgettext("kind of bill", "sewer")
    if held == {WATER, SEWER}:
        return pgettext("kind of bill", "water and sewer")
    return pgettext("kind of bill", "utility")


def name_bill_kind(bill: Bill) -> str:
    """A tax is booked in one service, though it may be on others, so it doesn't count."""
    services = bill.services
    own = [services[line.service_id].code for line in bill.lines.all() if not line.tax]
    return name_kind(own or (service.code for service in services.values()))


def name_utility_kind() -> str:
    """Gives a word that fits any account, whichever services it takes."""
    return name_kind([] if Service.objects.exclude(code=WATER).exists() else [WATER])
