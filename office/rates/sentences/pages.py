"""Adding, changing and removing one charge, from the sentence that says it."""

from dataclasses import replace

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from basics.figures import capitalized
from office.admin.base import posted, staff
from office.rates.editor import STALE, find_setting
from office.rates.page import Page
from office.rates.price_tables import SIZES
from office.rates.sentences.catalog import GROUPS, find_sentence, list_sentences
from office.rates.sentences.forms import SentenceForm
from office.rates.sentences.saving import Entry
from office.rates.sentences.sentence import Sentence
from office.rates.setting import Setting
from tariffs import drafting, resolutions
from tariffs.catalog import resolution_of
from tariffs.engine.rates import Charge, Resolution, Schedule
from tariffs.tables import class_name, fact_wording


def edit_charge(page: Page, pk: int) -> HttpResponse:
    """In the query, `name` is a stored charge's, and `say` a sentence's key, or empty to choose."""
    # Read before the draft is, so that a change between the two shows as a later version.
    version, setting = resolutions.version(page.row), find_setting(page, pk)
    query, data = page.request.GET, posted(page.request)
    stored = setting.schedule.charge(query["name"]) if "name" in query else None
    if "name" in query and not (stored or (data and "remove" not in data)):
        page.say(f"There is no longer a charge named “{query['name']}.”", "warning")
        return page.go_on(pk)
    if data and "remove" in data and stored:
        return _remove(page, pk, stored, data["remove"])
    if key := query.get("say"):
        if (sentence := list_sentences(setting).get(key)) is None:
            raise Http404
    elif "say" in query or not (stored and stored.rates):
        return _choose(page, pk, setting, stored)
    elif (sentence := find_sentence(stored, setting)) is None:
        position = setting.schedule.charges.index(stored)
        return redirect(f"{reverse('admin:rates_schedule', args=[page.row.pk, pk])}#c{position}")
    form = SentenceForm(data, setting, sentence, stored, version)
    if data is not None and form.is_complete():
        try:
            return _save(page, pk, form, version)
        except forms.ValidationError as error:
            form.add_error(None, error)
    return page.render(
        "sentence",
        title=sentence.text.format_map(setting.words),
        form=form,
        sizes=SIZES,
        **_describe(page, pk, setting, stored),
    )


def _describe(page: Page, pk: int, setting: Setting, stored: Charge | None) -> dict[str, object]:
    schedules = _list_reached(page.resolution, setting.schedule, stored)
    return {
        "pk": pk,
        "setting": setting,
        "stored": stored,
        "whose": _name_classes(page, schedules),
        "version": resolutions.version(page.row),
    }


def _list_reached(resolution: Resolution, own: Schedule, stored: Charge | None) -> list[Schedule]:
    """A charge that waits for its price is dealt with in every class at once."""
    is_waiting = stored and not stored.rates
    return [s for s in resolution.schedules if s == own or (is_waiting and stored in s.charges)]


def _name_classes(page: Page, schedules: list[Schedule]) -> str:
    return " and ".join(dict.fromkeys(class_name(page.tariff, s.customer_class) for s in schedules))


def _go_on(page: Page, pk: int, stored: Charge | None) -> HttpResponse:
    is_guided = bool(stored and not stored.rates)
    if is_guided and not Page(page.screen, page.request, page.row).unpriced:
        page.say("Next, add any other charges, and check the payment terms. Then try a bill.")
    return page.go_on(pk, guided=is_guided)


def _choose(page: Page, pk: int, setting: Setting, stored: Charge | None) -> HttpResponse:
    def is_offered(sentence: Sentence) -> bool:
        if stored and not stored.rates:
            service = sentence.starts.get("service", stored.service)
            is_alike = sentence.kind == stored.kind and not sentence.figure.is_taken_off
            return is_alike and service == stored.service
        return sentence.key in offered

    offered = list_sentences(setting)
    groups = {
        title: [(s.key, s.text.format_map(setting.words)) for s in sentences if is_offered(s)]
        for title, sentences in GROUPS.items()
    }
    return page.render(
        "sentences",
        title=stored.name if stored else f"Add a {'fee' if setting.is_fees else 'charge'}",
        groups={title: sentences for title, sentences in groups.items() if sentences},
        **_describe(page, pk, setting, stored),
    )


def _save(page: Page, pk: int, form: SentenceForm, read: int) -> HttpResponse:
    """`read` is the version that the form's setting was read from. A new charge needs no other."""
    stored, before = form.stored, page.resolution
    action = f"Changed “{stored.name}.”" if stored else "Added a charge."
    with resolutions.editing(page.row, staff(page.request), action):
        now = resolutions.version(page.row)
        if now != read or ("name" in page.request.GET and now != form.cleaned_data["version"]):
            typed = page.request.POST.copy()
            typed[form.add_prefix("version")] = str(now)
            form.data = typed
            raise forms.ValidationError([STALE, *page.list_changes(form.cleaned_data["version"])])
        entry = Entry(form)
        drafting.store_changes(page.row, before, entry.resolution)
    whose = "" if form.setting.is_fees else f" for {_name_classes(page, entry.targets)}"
    effects = _list_effects(before, entry.resolution, entry.charge)
    page.say(" ".join([f"Saved “{entry.charge.name}”{whose}.", *effects]))
    return _go_on(page, pk, stored)


def _list_effects(before: Resolution, after: Resolution, saved: Charge) -> list[str]:
    """What else changed with the charge."""
    effects = []
    for old, new in zip(before.schedules, after.schedules, strict=True):
        for other in new.charges:
            was = old.charge(other.name)
            if was and was.rates and other.name != saved.name:
                if other.beyond and not was.beyond:
                    effects.append(f"“{other.name}” now bills only the water beyond it.")
                elif was.beyond and not other.beyond:
                    effects.append(f"“{other.name}” now bills all the water.")
    for name, fact in after.facts.items():
        if name not in before.facts and not fact.rule:
            usual = f" Until you do, it is “{fact.default}.”" if fact.default else ""
            effects.append(f"You can now give “{fact.label}” on each account's page.{usual}")
        elif fact != before.facts.get(name):
            effects.append(f"{capitalized(fact.label)}: {fact_wording(fact, after)}")
    return list(dict.fromkeys(effects))


def _remove(page: Page, pk: int, stored: Charge, seen: str) -> HttpResponse:
    own = find_setting(page, pk).schedule
    with resolutions.editing(page.row, staff(page.request), f"Removed “{stored.name}.”"):
        before = resolution_of(page.row)
        if seen != str(resolutions.version(page.row)) or before != page.resolution:
            page.say("Someone else changed this draft, so nothing was removed.", "warning")
            return redirect(page.request.get_full_path())
        chosen = _list_reached(before, own, stored)
        if users := [c.name for s in chosen for c in s.charges if stored.name in c.of]:
            page.say(f"“{users[0]}” is taken of this charge. Change or remove that first.", "error")
            return redirect(page.request.get_full_path())
        schedules = (
            drafting.drop_charge(s, stored) if s in chosen else s for s in before.schedules
        )
        after = drafting.drop_spent_facts(before, replace(before, schedules=tuple(schedules)))
        drafting.store_changes(page.row, before, after)
    page.say(" ".join([f"Removed “{stored.name}.”", *_list_effects(before, after, stored)]))
    return _go_on(page, pk, stored)
