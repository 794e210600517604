"""A study's results: on the page, beside other scenarios, and as files."""

from django.http import HttpRequest, HttpResponse

from office.admin.base import Screen
from office.downloads import exhibits_file, named_file
from office.studies.page import render
from planning import drafts
from planning.models import RateStudy
from planning.study import Study
from planning.study import compare as side_by_side
from planning.study_file import write_study
from tariffs.catalog import adopted_tariff

_MOST_COMPARED = 4


def results(screen: Screen, request: HttpRequest, row: RateStudy) -> HttpResponse:
    study, form = Study(row.inputs), request.GET.get("as")
    if form == "yaml":
        return named_file(write_study(row.inputs).encode(), row.name, form)
    adopted = adopted_tariff()
    if form in ("pdf", "xlsx"):
        about = f"{study.about} {drafts.check_base(study, adopted)}".strip()
        return exhibits_file(row.name, about, [*study.sections, study.as_given], form)
    stops = drafts.find_stops(study, adopted)
    return render(screen, request, row, study, "results", drafts=row.drafts.all(), stops=stops)


def compare(screen: Screen, request: HttpRequest, row: RateStudy) -> HttpResponse:
    """By default, with the other scenarios of the same study."""
    others, root = list(RateStudy.objects.exclude(pk=row.pk)), row.scenario_of_id or row.pk
    chosen = [
        other
        for other in reversed(others)
        if (
            str(other.pk) in request.GET.getlist("with")
            if "chosen" in request.GET
            else root in (other.pk, other.scenario_of_id)
        )
    ]
    shown, studies = [row, *chosen][:_MOST_COMPARED], dict[str, Study]()
    for each in shown:
        name = f"{each.name} ({len(studies) + 1})" if each.name in studies else each.name
        studies[name] = Study(each.inputs)
    sections = [side_by_side(studies)] if chosen else []
    if len(chosen) >= _MOST_COMPARED:
        sections[0].warnings.append(f"Only {_MOST_COMPARED} fit side by side.")
    if sections and (form := request.GET.get("as")) in ("pdf", "xlsx"):
        return exhibits_file(f"Scenarios of {row.name}", "", sections, str(form))
    context = {"others": others, "chosen": shown, "sections": sections}
    return render(screen, request, row, studies[row.name], "compare", **context)
