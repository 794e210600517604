"""The figures behind a bill that its customer may ask about, from pricing it again."""

from collections.abc import Sequence
from decimal import Decimal

from basics.figures import rounded, trimmed
from billing.models import Bill
from billing.runs.basis import Billed, recall_bill
from billing.runs.records import load_records_of
from tariffs.engine.facts import SEASON, USAGE_MONTH, comparable
from tariffs.engine.scope import Scope
from tariffs.engine.segments import Segment, cut
from tariffs.engine.tariff import Tariff


def recall_bills(bills: Sequence[Bill], tariff: Tariff) -> list[Billed]:
    """Prices one account's bills again as they were. The earliest comes first."""
    account = load_records_of(bills)
    return [recall_bill(bill, account, tariff) for bill in bills]


def find_averages(segment: Segment) -> dict[str, Decimal]:
    """Gives each average that is billed in place of the use, unless the account is too new."""
    scope = Scope(segment)
    return {
        charge.volume.average: trimmed(rounded(scope.number(charge.volume.average, charge), 4))
        for charge in segment.schedule.on_averages
        if charge.volume and scope.applies(charge) and not scope.is_new(charge)
    }


def list_changed_facts(old: Billed, new: Billed) -> list[str]:
    """Gives the labels of the facts that prices depend on, and that two bills don't share."""
    seen: dict[str, set[str]] = {}
    labels = {}
    for segment in (*cut(old.tariff, old.period), *cut(new.tariff, new.period)):
        averages = {name: str(figure) for name, figure in find_averages(segment).items()}
        leaks = {leak.limits_per for leak in segment.schedule.leaks}
        for name in sorted(segment.schedule.facts - {SEASON, USAGE_MONTH, *leaks}):
            value = averages.get(name) or segment.facts.get(name, "")
            seen.setdefault(name, set()).add(comparable(name, value))
            labels[name] = segment.resolution.label(name)
    return [labels[name] for name, values in seen.items() if len(values) > 1]
