"""A resolution as rate tables, beside another, and through its history."""

from datetime import date

from django.http import HttpResponse

from basics.figures import capitalized, date_text
from office.rates.page import Page
from planning.adoption.review import Review
from tariffs.catalog import whole_tariff
from tariffs.differences import compare as compared
from tariffs.engine.charge_validation import NO_PRICE
from tariffs.engine.examples import outcomes, wording
from tariffs.engine.rates import FEES, Resolution
from tariffs.engine.validation import problems
from tariffs.tables import Wording, class_name, fact_wording, transition_wording

_Version = tuple[Resolution, date]


def tables(page: Page) -> HttpResponse:
    row, resolution, tariff = page.row, page.resolution, page.tariff
    steps = sorted({schedule.effective for schedule in resolution.schedules})
    stored = page.schedules.items()
    ordered = sorted(stored, key=lambda pair: (pair[1].effective, pair[1].customer_class == FEES))
    # An adopted resolution's examples held when it was adopted, and stay as they are.
    faults: list[str | None] = [None] * len(resolution.examples)
    if row.is_draft and not problems(resolution):
        faults = [fault for _, _, fault in outcomes(tariff, resolution)]
    examples = zip(row.examples.all(), resolution.examples, faults, strict=True)
    doubts = Review(row).doubts if row.is_draft and not page.problems else {}
    return page.render(
        "tables",
        unpriced=page.unpriced,
        problems=[problem for problem in page.problems if not problem.endswith(NO_PRICE)],
        doubts=[text for own in doubts.values() for text in own],
        schedules=[(pk, Wording(tariff, resolution, schedule)) for pk, schedule in ordered],
        has_steps=len(steps) > 1,
        seasons=[(s.name, f"{date(2000, s.month, 1):%B} {s.day}") for s in resolution.seasons],
        facts=[
            (capitalized(f.label), name, fact_wording(f, resolution))
            for name, f in resolution.facts.items()
        ],
        transitions=[transition_wording(t, tariff) for t in resolution.transitions],
        examples=[
            (
                stored,
                wording(example, resolution, class_name(tariff, example.customer_class)),
                fault,
            )
            for stored, example, fault in examples
        ],
    )


def compare(page: Page) -> HttpResponse:
    """A resolution with several steps is offered once for each."""
    tariff, own = whole_tariff(), page.resolution
    versions: dict[str, _Version] = {}
    for resolution in tariff.resolutions:
        for day in sorted({schedule.effective for schedule in resolution.schedules}):
            versions[f"{resolution.name}, from {date_text(day)}"] = resolution, day
    versions = dict(sorted(versions.items(), key=lambda pair: pair[1][1]))
    ours = [key for key, (resolution, _) in versions.items() if resolution.name == own.name]
    adopted = {resolution.name for resolution in page.adopted.resolutions} - {own.name}
    earlier = [
        key for key, (r, day) in versions.items() if r.name in adopted and day <= own.effective
    ]
    # By default, what came before it and then its first step; or else its first two steps.
    old, new, *_ = [*earlier[-1:], *ours, "", ""]
    old, new = (
        asked if (asked := page.request.GET.get(side, "")) in versions else default
        for side, default in (("old", old), ("new", new))
    )
    classes = list(compared(tariff, *versions[old], *versions[new])) if old and new else []
    changed = sum(pair.differs for _, pairs in classes for pair in pairs)
    return page.render(
        "compare", versions=versions, old=old, new=new, classes=classes, changed=changed
    )


def history(page: Page) -> HttpResponse:
    return page.render("history", revisions=page.row.revisions.select_related("by"))
