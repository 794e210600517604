"""An account during an import, and which of its services each row describes."""

from dataclasses import dataclass, field

from accounts.models import Account, Fact, Service
from tabular.reader import Row


@dataclass
class Holder:
    """An account with all that is stored, or in the file, about it."""

    account: Account
    services: list[Service] = field(default_factory=list)
    facts: list[Fact] = field(default_factory=list)
    rows: list[tuple[Row, Service]] = field(default_factory=list)
    # The meters in the account's rows, with "" for a row that names none.
    named: set[str] = field(default_factory=set)

    def left_out(self, beside: Service) -> list[Service]:
        """Stored services of the same days that no row is about."""
        return [
            service
            for service in self.services
            if service.pk
            and (service.meter.number if service.meter else "") not in self.named
            and _coincide(service, beside)
        ]

    def match(self, typed: Service, row: Row) -> Service | None:
        """The service that a row is about, if the account has it. `typed` is as the row has it."""
        size = typed.line_size
        given = [service for _, service in self.rows]
        same = [
            service
            for service in self.services
            if service.meter is typed.meter
            and _coincide(service, typed)
            # Two rows without a meter, of different sizes, are two lines.
            and (size in ("", service.line_size) or not (service.line_size and service in given))
        ]
        if same:
            return min(same, key=lambda s: (s.line_size != size, s.start_date != typed.start_date))
        others = self.left_out(typed)
        first = [service for service in others if service.start_date == typed.start_date]
        if typed.meter:
            # The account was imported before its meter was known.
            return next((service for service in first if service.meter is None), None)
        # A file of contact details, say, leaves the meter out.
        metered = [service for service in others if size in ("", service.size)]
        if len(metered) > 1 and (typed.end_date or not first):
            meters = " and ".join(str(service.meter) for service in metered)
            row.fault(f"is empty, and the account has {meters}: give a row for each", "meter")
        return min(metered, key=lambda s: s.start_date != typed.start_date, default=None)


def _coincide(one: Service, other: Service) -> bool:
    return one.overlaps(other) or one.start_date == other.start_date
