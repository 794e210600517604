"""Adding services and their funds, and the order in which a payment reaches them."""

from collections.abc import Iterable, Iterator
from itertools import count

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.text import slugify

from tariffs.engine.rates import SEWER, SEWERS, WATER
from tariffs.engine.tariff import Allocating, Tariff
from tariffs.models import Fund, PaymentOrder, Service, Services

_LONGEST_NAME = 100


def make_code(name: str) -> str:
    """The code that a name suggests. It is empty for a name with no Latin letter."""
    words = slugify(name.replace("_", " ").replace("/", " "))[:50].lstrip("-0123456789")
    code = words.strip("-").replace("-", "_")
    usual = code.removesuffix("_service")
    if usual in SEWERS:
        return SEWER
    return WATER if usual == WATER else code


def find_service(name: str) -> Service | None:
    """The one of that name, or else the one that had it, or has another name for the same."""
    services, wanted = Services(), name.casefold().split()
    named = (each for each in services.values() if each.name.casefold().split() == wanted)
    return next(named, None) or services.get(make_code(name))


@transaction.atomic
def find_or_add_service(name: str, fund: str = "") -> Service:
    """A new service is paid last, and has a fund of its own name unless `fund` names another."""
    name = " ".join(name.split())
    if not any(map(str.isalpha, name)) or len(name) > _LONGEST_NAME:
        raise ValidationError(
            f"Give the service a name such as Sewer, of at most {_LONGEST_NAME} characters."
        )
    if found := find_service(name):
        return found
    taken = Services()
    code = make_code(name) or next(c for n in count(1) if (c := f"service_{n}") not in taken)
    return _add_service(code, name, fund or name)


def find_or_add_fund(name: str) -> Fund:
    name = " ".join(name.split())
    return Fund.objects.filter(name__iexact=name).first() or Fund.objects.create(name=name)


def _add_service(code: str, name: str, fund: str) -> Service:
    last = max(each.position for each in Services().values())
    own = find_or_add_fund(fund)
    return Service.objects.create(code=code, name=name, fund=own, position=last + 1)


def order_services(codes: Iterable[str]) -> None:
    """Payments reach these first, in this order, and then any others."""
    services = Services()
    for position, code in enumerate(dict.fromkeys([*codes, *services]), 1):
        if (service := services[code]).position != position:
            service.position = position
            service.save(update_fields=["position"])


@transaction.atomic
def move_service(service: Service, places: int) -> None:
    codes = list(Services())
    at = codes.index(service.code)
    codes.insert(max(at + places, 0), codes.pop(at))
    order_services(codes)


def choose_method(method: Allocating) -> None:
    PaymentOrder.objects.update_or_create(pk=1, defaults={"method": method})


def load_services(tariff: Tariff) -> None:
    """Staff's choices stay. Only a file that adds a service changes how payments are allocated."""
    services = Services()
    new = {code: own for code, own in tariff.services.items() if code not in services}
    if new and len(services) == 1 and WATER in tariff.services:
        _name_water(services.water, *tariff.services[WATER])
    for code, (name, fund) in new.items():
        _add_service(code, name, fund)
    if new:
        order_services(tariff.services)
    if tariff.allocation and (new or not PaymentOrder.objects.exists()):
        choose_method(tariff.allocation)


def _name_water(water: Service, name: str, fund: str) -> None:
    """Water comes with every installation, so its first names are nobody's choice."""
    if water.name == "Water":
        water.name = name
        water.save(update_fields=["name"])
    if water.fund.name == "Water" and not Fund.objects.filter(name__iexact=fund).exists():
        water.fund.name = fund
        water.fund.save(update_fields=["name"])


def list_unheeded(tariff: Tariff) -> Iterator[str]:
    """What a file that was just loaded says of services, where the utility has chosen otherwise."""
    services, where = Services(), "Change that under Services."
    for code, (name, fund) in tariff.services.items():
        own = services[code]
        if (own.name.casefold(), own.fund.name.casefold()) != (name.casefold(), fund.casefold()):
            yield f"The service {code} is still named {own}, in the fund {own.fund}. {where}"
    if [code for code in services if code in tariff.services] != list(tariff.services):
        yield f"Payments still go to {', '.join(map(str, services.values()))}. {where}"
    if tariff.allocation not in (None, services.method):
        yield f"Payments are still allocated {services.method}. {where}"
