"""How much water accounts of a class and meter size use, to judge one that has no history yet."""

from collections import defaultdict
from typing import Any, NamedTuple

from accounts.models import Account, Utility
from accounts.peers import measure_daily_use
from accounts.status import with_class
from billing.models import PeerFigures, Run, wordings
from tariffs.engine.sizes import canonical_size


class _Use(NamedTuple):
    """Gallons a day, over the accounts of one size."""

    total: float
    accounts: int
    highest: float


class Neighbors:
    """It goes by reads, not bills, so that it serves in a utility's first run too."""

    def __init__(self, run: Run, utility: Utility) -> None:
        self._run, self._utility = run, utility
        self._known: dict[str, dict[str, Any]] = {}

    def object_to(self, account: Account, code: str, size: str, gallons_a_day: float) -> str:
        """Says why the use is unusual among the accounts of a class and size, if it is."""
        use = _Use(*self._figures(code).get(canonical_size(size), (0, 0, 0)))
        factor, others = self._utility.peer_factor, use.accounts - 1
        if use.accounts < self._utility.fewest_peers or not others:
            return ""
        # The mean of the others is at least this, which spares nearly every account a query.
        if gallons_a_day <= factor * (use.total - use.highest) / others:
            return ""
        alone = Account.objects.filter(pk=account.pk)
        own = [rate for _, rate in measure_daily_use(alone, self._run.through)]
        mean = (use.total - sum(own)) / (use.accounts - len(own))
        if mean < 1 or gallons_a_day <= factor * mean * (1 + 1e-9):
            return ""
        return wordings.HIGH_AMONG_PEERS(
            gallons=f"{gallons_a_day:,.0f}", factor=factor, mean=f"{mean:,.0f}", size=size
        )

    def _figures(self, code: str) -> dict[str, Any]:
        """The first batch to need them keeps them for the run. A run for a few accounts, which
        someone is waiting for, takes the latest that were kept."""
        if code not in self._known:
            kept = PeerFigures.objects.filter(question=f"{code} use a day").order_by("pk")
            found = (kept if self._run.purpose else kept.filter(run=self._run)).last()
            self._known[code] = (found or self._work_out(code)).figures
        return self._known[code]

    def _work_out(self, code: str) -> PeerFigures:
        rates = defaultdict(list)
        accounts = with_class(Account.objects.all(), self._run.through).filter(class_code=code)
        for size, rate in measure_daily_use(accounts, self._run.through):
            rates[size].append(rate)
        figures = {size: _Use(sum(own), len(own), max(own)) for size, own in rates.items()}
        return self._run.peer_figures.create(question=f"{code} use a day", figures=figures)
