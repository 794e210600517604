"""Puts one bill on the leak rate, by giving its days the fact that holds the usual use."""

from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from django.core.exceptions import ValidationError
from django.db import transaction

from accounts.calendar import months_after
from accounts.history import History
from accounts.locks import lock_account
from accounts.models import User
from accounts.usage import list_counted, registers_of
from basics.figures import number_text, rounded, trimmed
from billing.models import Bill, Run, wordings
from billing.runs.basis import recall_bill
from billing.runs.cancellations import cancel_bills
from billing.runs.corrections import Corrected, bill_corrected
from billing.runs.rebilling import bill_now
from billing.runs.records import load_records_of
from tariffs.engine.errors import RateError
from tariffs.engine.facts import always
from tariffs.engine.tariff import Step, Tariff
from tariffs.engine.units import ratio

# Ordinances name one of these, and most name the last.
_MONTHS_BACK = (3, 6, 12)


@dataclass(frozen=True)
class LeakRate:
    """The leak rate that a bill could have. Usual use is for one period, in the rates' unit."""

    bill: Bill
    tariff: Tariff
    step: Step

    def list_averages(self) -> dict[int, Decimal]:
        """The mean use before the bill, by the months that it goes back. The longest is last."""
        resolution, start = self.step.resolution, self.bill.start
        history = History(list_counted(registers_of(self.bill.account)))
        averages = {}
        for back in range(1, max(_MONTHS_BACK) + 1):
            since = months_after(start, -back)
            use = history.use(since, start, resolution.unit, resolution.gallons_per_ccf)
            if use.whole and use.quantity is not None:
                mean = Fraction(use.quantity) * resolution.months / back
                averages[back] = trimmed(rounded(mean, 0 if mean >= 100 else 2))
        return {n: mean for n, mean in averages.items() if n in _MONTHS_BACK or n == max(averages)}

    def price(self, usual: Decimal) -> Decimal:
        """What the bill's new charges would be. Refuses a usual use that saves nothing."""
        if self.bill.meters.filter(new_estimated=True).exists():
            raise ValidationError("It ends in an estimate. Bill it from an actual read first.")
        billed = recall_bill(self.bill, load_records_of([self.bill]), self.tariff)
        given = {name: always(value) for name, value in self._make_facts(usual).items()}
        others = {n: own for n, own in billed.period.facts.items() if n not in given}
        total = billed.reprice(facts=others | given).total
        if total >= billed.reprice(facts=others).total:
            said = f"{number_text(usual)} {self.step.resolution.unit}"
            raise ValidationError(f"With a usual use of {said}, the leak rate would save nothing.")
        return Decimal(self.bill.total - billed.total + total)

    def accept(self, usual: Decimal, note: str, by: User) -> Run:
        """Bills its days again. An issued bill is canceled first, and any later ones with it."""
        bill, own = self.bill, Bill.objects.filter(pk=self.bill.pk)
        with transaction.atomic():
            account = lock_account(bill.account)
            if not (own.issued() if bill.number else own).exists():
                raise ValidationError("That bill has been canceled or replaced since.")
            canceled = cancel_bills(own, wordings.LEAK_ACCEPTED()) if bill.number else {}
            own.drafts().update(accepted_by=by)
            for name, value in self._make_facts(usual).items():
                fields = {"value": value, "until": bill.end, "note": note}
                account.facts.update_or_create(name=name, effective=bill.start, defaults=fields)
        purpose = f"a leak on account {account.number}"
        if canceled:
            return bill_corrected(Corrected(canceled, []), purpose)[0]
        return bill_now([account.pk], bill.run.through, purpose, draft=bill.run.draft)

    def _make_facts(self, usual: Decimal) -> dict[str, str]:
        """A fact that comes from the records has a unit and a length of its own."""
        resolution, facts = self.step.resolution, {}
        for leak in self.step.schedule.leaks:
            figure, defined = Fraction(usual), resolution.facts.get(leak.limits_per)
            if defined and (rule := defined.rule):
                unit, gallons = resolution.unit, resolution.gallons_per_ccf
                figure *= ratio(unit, rule.unit or unit, gallons)
                figure *= Fraction(rule.for_months, resolution.months)
            facts[leak.limits_per] = f"{trimmed(rounded(figure, 6)):f}"
        return facts


def find_leak_rate(bill: Bill, tariff: Tariff) -> LeakRate | None:
    """None for a bill with no meter, or whose rates have no leak rate."""
    if bill.is_unmetered or not tariff.leak_facts:
        return None
    try:
        step = tariff.in_force(bill.class_code, bill.end - timedelta(1), bill.priced_on)
    except RateError:
        return None
    return LeakRate(bill, tariff, step) if step.schedule.leaks else None
