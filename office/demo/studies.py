"""The demo's rate study, a scenario of it, its draft, and what that does to bills."""

from copy import deepcopy
from datetime import date
from decimal import Decimal
from pathlib import Path
from string import Template

from billing.jobs import dispatch
from planning import drafts
from planning.filling.job import filled
from planning.impact import repricing
from planning.models import Neighbor, RateStudy
from planning.study import HEAD, Study
from planning.study_file import parse_study
from planning.year import Year

_NEIGHBOR = """curbstop: 1
classes: {{residential: Residential}}
resolutions:
  - name: Water rates
    effective: 2020-01-01
    unit: kgal
    schedules:
      - class: residential
        charges:
          - {{name: Base charge, kind: fixed, price: {}}}
          - {{name: Water, kind: usage, price: {}}}
"""
_NEIGHBORS = {
    "City of Nowhere": ("21.50", "4.80"),
    "Make-Believe Valley Water": ("44.00", "3.95"),
    "Sampleton Water Association": ("52.00", "6.10"),
}


def build(effective: date) -> None:
    template = Template(Path(__file__).with_name("study.yaml").read_text(encoding="utf-8"))
    text = template.substitute(effective=effective, year=effective.year, third=effective.year + 2)
    inputs, _ = filled(parse_study(text).document, Year.ending())
    scenario = deepcopy(inputs)
    scenario[HEAD]["name"] = "With a new well"
    well = {"name": "New well", "amount": "150000", "year": str(effective.year)}
    scenario["plan"]["loans"] = [{**well, "rate": "2.5", "term": "20"}]
    scenario["plan"]["items"].append({**well, "kind": "capital project"})
    study = RateStudy.objects.create(name=inputs[HEAD]["name"], inputs=inputs)
    RateStudy.objects.create(name=scenario[HEAD]["name"], inputs=scenario, scenario_of=study)

    for name, prices in _NEIGHBORS.items():
        Neighbor.objects.create(
            name=name, rates=_NEIGHBOR.format(*prices), class_code="residential"
        )
    draft, _ = drafts.draft_rates(Study(inputs), f"Resolution {effective.year}-05", years=3)
    study.drafts.add(draft)
    dispatch.run_here(repricing.start(draft, use_falls_per_rise=Decimal(2)).batches.all())
