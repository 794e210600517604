"""What a resolution says of the facts that its rates use."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum

from dateutil.relativedelta import relativedelta


class Method(StrEnum):
    AVERAGE = "average"
    PERCENTILE = "percentile"
    PEAK = "peak"
    EARLIER_PEAK = "earlier peak"
    YEAR_USE = "use in the year"


@dataclass(frozen=True)
class Rule:
    """How a figure is worked out from an account's records. Months are numbered from 1."""

    method: Method
    unit: str = ""
    first_month: int = 1
    last_month: int = 12
    # The month in which a new figure takes effect, or a new year starts. By default, the next one.
    renews: int | None = None
    lowest: int | None = None
    percentile: Decimal | None = None
    # An average is stated for this many months: 2 where the rates speak of a two-month bill.
    for_months: int = 1

    @property
    def is_yearly(self) -> bool:
        """Set once a year from past months, as against measured over the days being billed."""
        return self.method in (Method.AVERAGE, Method.PERCENTILE)

    @property
    def length(self) -> int:
        return (self.last_month - self.first_month) % 12 + 1

    def year_start(self, day: date) -> date:
        month = self.renews or self.last_month % 12 + 1
        return date(day.year - (day.month < month), month, 1)

    def months(self, day: date) -> list[tuple[date, date]]:
        """The months that the figure in force on a day comes from."""
        renewed = self.year_start(day)
        end = renewed - relativedelta(months=(renewed.month - self.last_month - 1) % 12)
        return [
            (end - relativedelta(months=back), end - relativedelta(months=back - 1))
            for back in range(self.length, 0, -1)
        ]


@dataclass(frozen=True)
class FactDefinition:
    label: str
    default: str = ""
    choices: tuple[str, ...] = ()
    rule: Rule | None = None
    # A term of a customer's contract, which may not exceed the fact `at_most`.
    contract: bool = False
    at_most: str = ""
    # It changes on notice: down from the next January 1, and up by the end of the next year.
    on_notice: bool = False
