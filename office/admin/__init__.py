"""One module for each screen. Importing it registers the screen."""

from office.admin import (  # noqa: F401
    accounts,
    bills,
    customers,
    facts,
    fees,
    ledger,
    meters,
    outbox,
    resolutions,
    runs,
    users,
    utility,
)
