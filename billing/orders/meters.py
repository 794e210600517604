"""The meters that an order is about."""

from datetime import date

from accounts.models import Hookup, Meter, PlannedStart
from accounts.opening import list_planned_meters
from accounts.status import list_last_hookups
from accounts.usage import Reading
from billing.models.orders import ServiceOrder, Task


def list_hookups(order: ServiceOrder) -> list[Hookup]:
    """Those in service, or the last ones of an account that has closed."""
    hookups = list_last_hookups(order.account)
    if order.meter_id and order.task != Task.FINAL_READ:
        return [hookup for hookup in hookups if hookup.meter_id == order.meter_id]
    return hookups


def list_meters(order: ServiceOrder) -> list[Meter]:
    if hookups := list_hookups(order):
        return [hookup.meter for hookup in hookups if hookup.meter]
    if order.meter:
        return [order.meter]
    is_planned = PlannedStart.objects.filter(account=order.account).exists()
    return list_planned_meters(order.account) if is_planned else []


def find_last_read(meter: Meter, day: date) -> Reading | None:
    """The latest on or before a day, whoever's account the meter was on."""
    stored = meter.reads.filter(date__lte=day).order_by("-date")[:1]
    reads = [Reading(read.date, read.value, read.estimated) for read in stored]
    for hookup in meter.hookups.all():
        reads += [Reading(*read) for read in hookup.boundary_reads.items() if read[0] <= day]
    return max(reversed(reads), key=lambda read: read.date, default=None)
