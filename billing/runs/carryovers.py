"""What one bill leaves to the next: water that it carried, and charges that it made in advance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from django.db.models import F

from billing.models import Bill, BillMeter
from billing.runs.advances import make_advance, read_prepayments
from billing.runs.carrying import Carrier, Left, Measured, Share, carries
from billing.runs.periods import Span
from billing.runs.positions import Position
from tariffs.engine.period import Period, Prepayment
from tariffs.engine.tariff import Tariff


@dataclass
class Carryover:
    """One account's. It moves on with each period that is drafted."""

    position: Position
    carrier: Carrier
    is_in_advance: bool
    # None where another system made the last bill.
    prepaid: Sequence[Prepayment] | None

    def apply(self, period: Period, span: Span, share: Share) -> Measured:
        if self.is_in_advance:
            advance = make_advance(period, self.position.timetable.calendar, self.prepaid)
            period = replace(period, advance=advance)
        return self.carrier.measure(period, span, share)


def load_carryovers(positions: Sequence[Position], tariff: Tariff) -> dict[int, Carryover]:
    """By account. It asks the database only about what the rates do, or once did."""
    is_in_advance, found = tariff.bills_in_advance, {}
    for position in positions:
        account, timetable = position.account, position.timetable
        came_over = account.billed_through and account.billed_through >= timetable.opens
        through = account.billed_through if came_over else None
        carrier = Carrier(tariff, timetable.registers, timetable.opens, through)
        found[account.pk] = Carryover(position, carrier, is_in_advance, None if came_over else ())
    last_bills = Bill.objects.issued().filter(account__in=found, end=F("account__billed_to"))
    if is_in_advance:
        for pk, basis in last_bills.values_list("account", "basis"):
            found[pk].prepaid = read_prepayments((basis or {}).get("prepaid", ()))
    if any(map(carries, tariff.resolutions)):
        rests = BillMeter.objects.filter(bill__in=last_bills)
        for pk, hookup, rest in rests.values_list("bill__account", "hookup", "carried_out"):
            found[pk].carrier.rests[hookup] = rest
        _add_inherited([each.carrier for each in found.values()])
    return found


def _add_inherited(carriers: Sequence[Carrier]) -> None:
    """For each meter that its account has not been billed for: how an earlier hookup left it."""
    unbilled = [
        (carrier, register.hookup)
        for carrier in carriers
        for register in carrier.registers
        if register.hookup.pk not in carrier.rests
    ]
    ended = BillMeter.objects.filter(
        hookup__meter__in={hookup.meter_id for _, hookup in unbilled},
        new_date=F("hookup__end_date"),
        bill__number__isnull=False,
        bill__reversal=None,
    )
    lefts: dict[int | None, list[Left]] = {}
    columns = ("hookup__meter", "new_date", "new_read", "carried_out")
    for meter, *left in ended.order_by("new_date", "bill__end").values_list(*columns):
        lefts.setdefault(meter, []).append(Left(*left))
    for carrier, hookup in unbilled:
        for left in lefts.get(hookup.meter_id, ()):
            if left.day <= hookup.start_date:
                carrier.inherited[hookup.pk] = left
