"""The background job that fills a study."""

from collections import Counter
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Sum

from basics.figures import capitalized, counted
from billing.models import BillLine
from planning.filling.census import Census
from planning.filling.layout import lay_out
from planning.filling.tables import Filler
from planning.impact.tally import OLD, Kinds, Tally
from planning.methods.allocation_rates import FIRE_FLOW_CHARGE, SPECIAL_CHARGE
from planning.methods.sheets import Document, same
from planning.models import Fill, RateStudy
from planning.study import HEAD, Study
from planning.year import Year
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.engine.pricing import price

# With no more accounts than this, an allocation has a row for each.
_MOST_NAMED = 50


@transaction.atomic
def start(study: RateStudy, through: date | None = None) -> Fill:
    year = Year.ending(through)
    Study(study.inputs).result(HEAD)
    RateStudy.objects.select_for_update().get(pk=study.pk)
    Fill.objects.filter(study=study).delete()
    return Fill.objects.create(study=study, through=year.through)


def do_job(job: Fill) -> None:
    """If the study is edited meanwhile, it starts over."""
    studies = RateStudy.objects.filter(pk=job.study_id)
    while study := studies.first():
        try:
            document, notes = filled(study.inputs, Year(job.through), job.renew)
        except RateError as error:
            document, notes = study.inputs, [f"Nothing was filled in. {error}"]
        with transaction.atomic():
            if (now := studies.select_for_update().first()) and now.inputs == study.inputs:
                if job.finish(notes=notes):
                    now.inputs = document
                    now.save()
                return


def filled(
    given: Document, year: Year, after_each: Callable[[], object] = lambda: None
) -> tuple[Document, list[str]]:
    """The study with the year's figures in it, and what staff should know of them."""
    document, adopted, head = deepcopy(given), adopted_tariff(), Study(given).head
    eve = max(head.effective - timedelta(1), year.through)
    codes = set(year.bills.values_list("class_code", flat=True).distinct())
    lay_out(document, adopted, [code for code in adopted.classes if code in codes], head, eve)
    census, chunks = Census(document, adopted, head.unit, eve), year.chunks()
    by_name = "allocation" in document and sum(map(len, chunks)) <= _MOST_NAMED
    priced = bool(document.keys() & {"plan", "water", "shortage"})
    revenue, kinds, failed = Tally(), Kinds(adopted, eve), Counter[str]()
    for ids in chunks:
        for past in (past for own in year.of(ids) for past in own):
            try:
                census.count(period := past.period(), str(past.account.account) * by_name)
                if priced:
                    bill = price(adopted, replace(period, rates_of=eve))
                    untaxed = tuple(line for line in bill.lines if not line.tax)
                    revenue.add(OLD, replace(bill, lines=untaxed), kinds)
            except RateError as error:
                failed[f"account {past.account.account.number}'s: {error}"] += 1
        after_each()
    filler = Filler(document, census, adopted, head.unit, revenue, _billed_for_water(year))
    filler.fill()
    document[HEAD]["bills_through"] = year.through.isoformat()
    notes = [year.shortfall, *filler.notes]
    if failed:
        count = capitalized(counted(failed.total(), "bill"))
        notes.append(f"{count} could not be counted in full, such as {next(iter(failed))}")
    return document, list(filter(None, notes))


def _billed_for_water(year: Year) -> dict[str, Decimal]:
    """By class, without what an allocation counts apart."""
    lines = BillLine.objects.filter(bill__in=year.bills, tax=False, fee=None)
    lines = lines.exclude(charge__in=[FIRE_FLOW_CHARGE, SPECIAL_CHARGE])
    sums = lines.values_list("bill__class_code").annotate(Sum("amount")).order_by()
    return {same(code): amount for code, amount in sums}
