from fractions import Fraction
from typing import Any

from accounts.peers import PeerFigure, peer_figures
from billing.models import Run
from tariffs.engine.period import Question
from tariffs.engine.sizes import canonical_size


class RunPeers:
    """Reading a whole class is slow, so the first batch to need a figure keeps it for the run."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._known: dict[str, Any] = {}

    def __call__(self, question: Question) -> PeerFigure | None:
        rule = question.rule
        year = rule.year_start(question.start)
        key = f"{question.peers} {year} {question.unit} {question.gallons_per_ccf} {rule}"
        if key not in self._known:
            if (kept := self._run.peer_figures.filter(question=key).order_by("pk").first()) is None:
                figures = {size: [str(f), n] for size, (f, n) in peer_figures(question).items()}
                kept = self._run.peer_figures.create(question=key, figures=figures)
            self._known[key] = kept.figures
        found = self._known[key].get(canonical_size(question.meter_size))
        return PeerFigure(Fraction(found[0]), found[1]) if found else None
