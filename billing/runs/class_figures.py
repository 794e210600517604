from fractions import Fraction
from functools import cached_property
from typing import Any

from django.db.models import QuerySet

from accounts.calendar import months_after
from accounts.models import Hookup
from accounts.peers import PeerFigure, peer_figures
from billing.models import PeerFigures, Run
from tariffs.engine.definitions import Method
from tariffs.engine.period import Question
from tariffs.engine.sizes import canonical_size
from tariffs.engine.volume_rules import Meters, Role


class RunPeers:
    """Reading a whole class is slow, so the first batch to need a figure keeps it for the run."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._known: dict[str, Any] = {}

    def __call__(self, question: Question) -> PeerFigure | None:
        rule, size = question.rule, canonical_size(question.meter_size)
        year = rule.year_start(question.start)
        # Kept figures are found by this text. Each is for a month, whatever the rates make of it.
        how = repr(rule).replace(f", for_months={rule.for_months}", "")
        key = f"{question.peers} {year} {question.unit} {question.gallons_per_ccf} {how}"
        if question.meters == Meters.SEWER and self._has_roles:
            key += " sewer"
        if key not in self._known:
            kept = PeerFigures.objects.filter(question=key).order_by("pk")
            own = kept.filter(run_id=self._run.pk or 0).first() or self._find(question, key, kept)
            self._known[key] = own.figures if own else {}
        found = self._known[key].get(size)
        return PeerFigure(Fraction(found[0]), found[1]) if found else None

    @cached_property
    def _has_roles(self) -> bool:
        """Until some meter has a role, the sewer volume's figures are the water's."""
        return Hookup.objects.exclude(role=Role.MAIN).exists()

    def _find(
        self, question: Question, key: str, kept: QuerySet[PeerFigures]
    ) -> PeerFigures | None:
        figures = {size: [str(f), n] for size, (f, n) in peer_figures(question).items()}
        # A percentile is set once a year, by the first run that has all December's reads.
        settled = months_after(question.rule.year_start(question.start), 1)
        fixed = kept.filter(run__draft=False, run__issued__gte=settled)
        if question.rule.method == Method.PERCENTILE and (last := fixed.last()):
            figures |= last.figures
        return self._run.peer_figures.create(question=key, figures=figures)


class KeptPeers(RunPeers):
    """For a page, which must not read a whole class or set a figure that bills will use."""

    def _find(
        self, question: Question, key: str, kept: QuerySet[PeerFigures]
    ) -> PeerFigures | None:
        return kept.last()
