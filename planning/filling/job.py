"""The background job that fills a study."""

from collections.abc import Callable
from copy import deepcopy
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Sum

from basics.figures import capitalized, counted
from billing.models import BillLine
from planning.filling.census import Census
from planning.filling.layout import lay_out
from planning.filling.revenue import UNSETTLED, Revenue
from planning.filling.tables import Filler
from planning.methods.allocation_rates import FIRE_FLOW_CHARGE, SPECIAL_CHARGE
from planning.methods.present_rates import find_base_day, name_base
from planning.methods.sheets import Document, same
from planning.models import Fill, RateStudy, Scope
from planning.study import HEAD, Study
from planning.year import Past, Year
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.engine.period import Period
from tariffs.engine.rates import WATER

# With no more accounts than this, an allocation has a row for each.
_MOST_NAMED = 50


@transaction.atomic
def start(study: RateStudy, through: date | None = None, scope: Scope = Scope.ALL) -> Fill:
    """One that is waiting is not narrowed, and a narrow one keeps the notes of the last."""
    year = Year.ending(through)
    Study(study.inputs).result(HEAD)
    RateStudy.objects.select_for_update().get(pk=study.pk)
    last = Fill.objects.filter(study=study).first()
    notes = last.notes if last and scope != Scope.ALL else []
    if last and not last.done_at:
        scope = min(scope, Scope(last.scope))
    Fill.objects.filter(study=study).delete()
    return Fill.objects.create(study=study, through=year.through, scope=scope, notes=notes)


def do_job(job: Fill) -> None:
    """If the study is edited meanwhile, it starts over."""
    studies = RateStudy.objects.filter(pk=job.study_id)
    while study := studies.first():
        try:
            document, notes = filled(study.inputs, Year(job.through), job.renew, Scope(job.scope))
        except RateError as error:
            document, notes = study.inputs, [f"Nothing was filled in. {error}"]
        if job.scope == Scope.ADJUSTMENTS:
            notes = [*(note for note in job.notes if note not in (UNSETTLED, *notes)), *notes]
        with transaction.atomic():
            if (now := studies.select_for_update().first()) and now.inputs == study.inputs:
                if job.finish(notes=notes):
                    now.inputs = document
                    now.save()
                return


def filled(
    given: Document,
    year: Year,
    after_each: Callable[[], object] = lambda: None,
    scope: Scope = Scope.ALL,
) -> tuple[Document, list[str]]:
    """The study with the year's figures in it, and what staff should know of them."""
    document, adopted, head = deepcopy(given), adopted_tariff(), Study(given).head
    day = find_base_day(adopted, head.effective)
    revenue, notes = Revenue(document, adopted, year, day, after_each), [year.shortfall]
    if scope != Scope.ADJUSTMENTS:
        # Counting the revenue again leaves the counts alone, since staff may have typed over them.
        counts = document if scope == Scope.ALL else deepcopy(document)
        codes = set(year.bills.values_list("class_code", flat=True).distinct())
        lay_out(counts, adopted, [code for code in adopted.classes if code in codes], head, day)
        census = Census(counts, adopted, head.unit, day)
        by_name = "allocation" in document and sum(map(len, year.chunks())) <= _MOST_NAMED

        def count(past: Past, period: Period) -> None:
            census.count(period, str(past.account.account) * by_name)

        tally = revenue.count(count)
        (filler := Filler(counts, census, adopted, head.unit, _billed_for_water(year))).fill()
        revenue.fill(tally)
        notes += filler.notes
        document[HEAD]["bills_through"] = year.through.isoformat()
        if Study(document).counts_revenue:
            document[HEAD]["revenue_at"] = name_base(adopted, head.effective)
    revenue.fill_adjustments()
    notes += revenue.notes
    if failed := revenue.failed:
        bills = capitalized(counted(failed.total(), "bill"))
        notes.append(f"{bills} could not be counted in full, such as {next(iter(failed))}")
    return document, list(filter(None, notes))


def _billed_for_water(year: Year) -> dict[str, Decimal]:
    """By class, without what an allocation counts apart."""
    lines = BillLine.objects.filter(bill__in=year.bills, tax=False, fee=None, service__code=WATER)
    lines = lines.exclude(charge__in=[FIRE_FLOW_CHARGE, SPECIAL_CHARGE])
    sums = lines.values_list("bill__class_code").annotate(Sum("amount")).order_by()
    return {same(code): amount for code, amount in sums}
