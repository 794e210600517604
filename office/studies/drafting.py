"""Making a draft of a study, once it says which old charges it replaces."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

from django import forms
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts import audit
from office.admin.base import Screen, page_of, posted, staff
from office.studies.refilling import refill
from planning import drafts
from planning.methods.draft_rates import Rival
from planning.models import Fill, RateStudy
from planning.study import PARTS, Study
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError


class _DraftForm(forms.Form):
    name = forms.CharField(
        label="Name of the resolution", max_length=100, help_text="Such as Resolution 2027-04."
    )

    def ask_about(self, rivals: Sequence[Rival]) -> None:
        for rival in rivals:
            title = PARTS[rival.part].title.lower()
            self.fields[_name_box(rival)] = forms.ChoiceField(
                label=f"“{rival.name}”",
                choices=[
                    ("replaces", f"Drop it. The study's {title} take its place."),
                    ("keeps", "Keep billing it, with the new charges on top."),
                ],
                initial=None if rival.is_likely else "keeps",
                widget=forms.RadioSelect({"class": "stacked"}),
                error_messages={"required": "Say whether the study replaces this charge."},
            )


def _name_box(rival: Rival) -> str:
    return f"{rival.part}-{rival.name.encode().hex()}"


def draft(screen: Screen, request: HttpRequest, row: RateStudy) -> HttpResponse:
    study, form = Study(row.inputs), _DraftForm(posted(request))
    is_passed = "pass_through" in study.parts and (
        "pass_through" in request.GET or not study.sets_rates
    )
    if not (is_passed or study.faults) and study.years > 1:
        form.fields["years"] = forms.IntegerField(
            label="Years of the plan to adopt",
            min_value=1,
            max_value=study.years,
            initial=study.years,
            help_text="Each later year is a step, at the plan's increase.",
        )
    rivals = [] if is_passed else drafts.find_rivals(study, adopted_tariff())
    form.ask_about(rivals if screen.has_change_permission(request) else ())

    @transaction.atomic
    def save(given: dict[str, Any]) -> HttpResponse:
        row.refresh_from_db(from_queryset=RateStudy.objects.select_for_update())
        if Fill.objects.filter(study=row, done_at=None).exists():
            raise RateError("The study is being filled from bills. Try again when that is done.")
        answers = {r: given.pop(_name_box(r)) for r in rivals if _name_box(r) in given}
        if answers and (counting := _note_answers(row, answers)):
            return screen.done(request, row, f"Saved your answers. {counting} Then make the draft.")
        make: Any = drafts.draft_pass_through if is_passed else drafts.draft_rates
        resolution, notes = make(Study(row.inputs), **given, by=staff(request))
        row.drafts.add(resolution)
        screen.message_user(request, "Saved as a draft. Next, see its bill impact.", "success")
        kept = set(resolution.cautions.values_list("text", flat=True))
        for note in (note for note in notes if note not in kept):
            screen.message_user(request, note, "info")
        return redirect(page_of(resolution))

    verb = "Draft the pass-through" if is_passed else "Make a draft"
    text = (
        "The draft is the rates in force with this study's prices put in, by the names of the "
        "charges. You can edit it, and it bills nobody until it is adopted."
    )
    if rivals:
        text += " The study's charges have other names than those below, so say which it replaces."
    return screen.act(request, row, form, verb, text, save)


def _note_answers(row: RateStudy, answers: dict[Rival, str]) -> str:
    """Writes each charge under its answer, and says what must now be counted again."""
    before = deepcopy(row.inputs)
    for rival, cell in answers.items():
        part = row.inputs[rival.part]
        part[cell] = "; ".join(filter(None, [part.get(cell), rival.name]))
    row.save()
    audit.note(row, "Said which charges it replaces.")
    return refill(row, before)
