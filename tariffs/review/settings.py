"""All that a class takes from its resolution besides its charges.

A new resolution inherits none of it, so whatever it leaves out comes to an end.
"""

import calendar
from dataclasses import replace
from typing import NamedTuple

from basics.figures import capitalized, counted, date_text, listed, number_text
from tariffs.charge_words import describe_rounding
from tariffs.engine.tariff import Step
from tariffs.engine.terms import PROVISIONS
from tariffs.engine.units import UNITS
from tariffs.review.turns import Adoption
from tariffs.tables import Wording, fact_wording, transition_wording
from tariffs.terms_sentences import describe_terms

# Each topic of the terms, with its provisions.
TERMS = {
    "Due date": {"due", "moved", "grace"},
    "Late payment": {"late", "threshold"},
    "Discount": {"discount"},
}


class Setting(NamedTuple):
    text: str
    # A lesser one is worth a line only when it is new or different.
    is_main: bool = True


def list_settings(adoption: Adoption, step: Step) -> dict[str, Setting]:
    """By topic."""
    tariff, own, schedule = adoption.tariff, step.resolution, step.schedule
    seasons = [f"{s.name} from {calendar.month_name[s.month]} {s.day}" for s in own.seasons]
    transitions = (t for t in own.transitions if t.customer_class == schedule.customer_class)
    main = {
        "Unit": f"{capitalized(UNITS[own.unit])}.",
        "Period": f"Prices are for {counted(own.months, 'month')}.",
        "Seasons": seasons and f"{capitalized(listed(seasons))}.",
        "Rounding": describe_rounding(own),
        "Volume": Wording(tariff, replace(own, rounding=None), schedule).note,
        "Transition": " ".join(transition_wording(each, tariff) for each in transitions),
    }
    for topic, provisions in TERMS.items():
        terms = own.terms.over(adoption.usual).without(*PROVISIONS.keys() - provisions)
        main[topic] = " ".join(describe_terms(terms, tariff.services))
    lesser = {
        "Applies by": "Bill date." if own.by_bill_date else "Service date.",
        "Gallons in a ccf": f"{number_text(own.gallons_per_ccf)}.",
        "End date": f"It ends on {date_text(own.repealed)}." if own.repealed else "None.",
    }
    for name, fact in own.facts.items():
        if name in schedule.facts and (fact.default or fact.rule):
            lesser.setdefault(capitalized(fact.label), fact_wording(fact, own))
    return {
        **{topic: Setting(text, is_main=False) for topic, text in lesser.items()},
        **{topic: Setting(text) for topic, text in main.items() if text},
    }
