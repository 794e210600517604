"""One schedule's charges, blocks and prices, on one screen."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import redirect

from basics.figures import capitalized, date_text
from office.admin.base import page_of, posted, staff
from office.rates.boxes import name_minimum
from office.rates.charge_forms import ChargeForm, ScheduleForm
from office.rates.page import Page
from office.rates.price_tables import SIZES
from office.rates.setting import Setting
from tariffs import drafting, resolutions
from tariffs.engine.charge_validation import BLOCK_KINDS, SETTINGS_BY_KIND, charge_problems
from tariffs.engine.rates import PERCENT_KINDS
from tariffs.engine.validation import MOST_CHARGES, schedule_problems
from tariffs.tables import Wording

_PREFIX = re.compile(r"c\d{1,6}")
STALE = (
    "Someone else changed this draft after you opened it. Nothing was saved. Check their changes "
    "below, then save again to put your version in its place."
)


def find_setting(page: Page, pk: int) -> Setting:
    if pk not in page.schedules:
        raise Http404
    return Setting(page.tariff, page.resolution, page.schedules[pk])


def edit(page: Page, pk: int) -> HttpResponse:
    setting = find_setting(page, pk)
    words, data = (
        Wording(setting.tariff, setting.resolution, setting.schedule),
        posted(page.request),
    )
    title = f"{words.title}, from {date_text(setting.schedule.effective)}"
    if data is not None and "remove" in data:
        return _remove(page, pk, title, data["remove"])

    form = ScheduleForm(data, setting, resolutions.version(page.row))
    if data is None:
        charges = _as_stored(page, setting)
        if "add" in page.request.GET:
            charges.append(ChargeForm(None, f"c{len(charges)}", setting))
    else:
        prefixes = [p for p in dict.fromkeys(data.getlist("charge")) if _PREFIX.fullmatch(p)]
        charges = [ChargeForm(data, prefix, setting) for prefix in prefixes[: MOST_CHARGES + 1]]
        if _is_valid(form, charges) and (
            response := _save(page, pk, setting, form, charges, title)
        ):
            return response
    return page.render(
        "schedule",
        title=title,
        setting=setting,
        form=form,
        charges=charges,
        blank=ChargeForm(None, "NEW", setting),
        sizes=SIZES,
        has_now=any(row.now for charge in charges for row in charge.table.rows),
        problems=[] if data else schedule_problems(setting.schedule, setting.resolution),
        block_kinds=",".join(BLOCK_KINDS),
        percent_kinds=",".join(PERCENT_KINDS),
        of_kinds=",".join(SETTINGS_BY_KIND["of"]),
    )


def _remove(page: Page, pk: int, title: str, version: str) -> HttpResponse:
    """`version` is the draft's when the page was drawn."""
    with resolutions.editing(page.row, staff(page.request), f"Removed {title}."):
        if version and version != str(resolutions.version(page.row)):
            changed = "Someone else changed this draft after you opened it, so nothing was removed."
            page.say(f"{changed} This is the schedule as it is now.", "warning")
            return redirect(page.request.path)
        page.row.schedules.filter(pk=pk).delete()
    return page.done(f"Removed {title}.")


def _as_stored(page: Page, setting: Setting) -> list[ChargeForm]:
    schedule = setting.schedule
    prefixes = {charge.name: f"c{number}" for number, charge in enumerate(schedule.charges)}
    now, forms = _prices_now(page, setting), []
    for number, charge in enumerate(schedule.charges):
        form = ChargeForm(None, f"c{number}", setting, charge)
        form.of = [prefixes[name] for name in charge.of if name in prefixes]
        form.problems = list(
            map(capitalized, charge_problems(charge, schedule, setting.resolution))
        )
        keys = ((charge.name, r.conditions, n) for r in charge.rates for n in range(len(r.blocks)))
        for row, key in zip(form.table.rows, keys, strict=False):
            row.now = now.get(key, "")
        forms.append(form)
    return forms


def _prices_now(page: Page, setting: Setting) -> dict[Any, str]:
    """The adopted prices that the schedule would replace."""
    step = page.adopted.latest(setting.schedule.customer_class, setting.schedule.effective)
    if step is None:
        return {}
    words = Wording(page.adopted, step.resolution, step.schedule)
    return {
        (charge.name, price.rate.conditions, price.block): price.text
        for charge in step.schedule.charges
        for price in words.prices(charge)
    }


def _is_valid(form: ScheduleForm, charges: Sequence[ChargeForm]) -> bool:
    if not all([form.is_valid(), *(charge.is_complete() for charge in charges)]):
        form.add_error(None, "Nothing was saved. Correct what is marked below.")
    elif len(charges) > MOST_CHARGES:
        form.add_error(None, f"A schedule can have at most {MOST_CHARGES} charges.")
    prefixes = {charge.prefix for charge in charges}
    for charge in charges:
        if not prefixes.issuperset(charge.of) and charge["kind"].value() in SETTINGS_BY_KIND["of"]:
            # With nothing left to be taken of, it would be taken of every charge before it.
            name = charge["name"].value()
            form.add_error(
                None, f"“{name}” was taken of a charge that is gone. Check it, and save again."
            )
    return not form.errors


def _save(
    page: Page,
    pk: int,
    setting: Setting,
    form: ScheduleForm,
    charges: Sequence[ChargeForm],
    title: str,
) -> HttpResponse | None:
    names = {str(charge.prefix): charge.cleaned_data["name"] for charge in charges}
    saved = replace(setting, schedule=form.schedule(setting.schedule.charges))
    made = [charge.charge(names, saved) for charge in charges]
    schedule = form.schedule(name_minimum(charge, made) for charge in made)
    with resolutions.editing(page.row, staff(page.request), f"Edited {title}."):
        if (version := resolutions.version(page.row)) != form.cleaned_data["version"]:
            form.data = {**dict(form.data.items()), "version": version}
            form.add_error(None, [STALE, *page.list_changes(form.cleaned_data["version"])])
            return None
        before = setting.resolution
        schedules = tuple(schedule if key == pk else s for key, s in page.schedules.items())
        after = drafting.define_facts(replace(before, schedules=schedules), setting.own.facts)
        drafting.store_changes(page.row, before, after)
    if schedule_problems(schedule, after):
        page.say("Saved, but it can't be adopted until you mend what is marked.", "warning")
        return redirect(page.request.path)
    page.say(f"Saved {title}.")
    return redirect(
        page.request.path if "stay" in form.data else f"{page_of(page.row)}#schedule-{pk}"
    )
