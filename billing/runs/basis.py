"""What a bill was priced from."""

from decimal import Decimal
from typing import NamedTuple

from tariffs.engine.period import Period


class Billed(NamedTuple):
    """`total` leaves out daily fees, and credits for earlier periods."""

    period: Period
    usage: Decimal
    unit: str
    total: Decimal
