from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from accounts.models import Utility
from basics.stale import list_changes
from office.admin.base import Screen, page_of, staff
from tariffs import models
from tariffs.catalog import adopted_tariff, resolution_of
from tariffs.engine import rates
from tariffs.engine.tariff import Tariff
from tariffs.engine.validation import tariff_problems


def status(row: models.Resolution, adopted: Tariff) -> str:
    today = Utility.current().today()
    if (own := next((r for r in adopted.resolutions if r.name == row.name), None)) is None:
        return "Draft"
    if (own.repealed or date.max) <= max(today, own.effective):
        return "Repealed"
    return "Adopted" if own.name in adopted.holders(own, today) else "Replaced"


@dataclass
class Page:
    """A request about one resolution."""

    screen: Screen
    request: HttpRequest
    row: models.Resolution

    @cached_property
    def resolution(self) -> rates.Resolution:
        return resolution_of(self.row)

    @cached_property
    def schedules(self) -> dict[int, rates.Schedule]:
        """By the keys of their rows."""
        stored = self.row.schedules.values_list("pk", flat=True)
        return dict(zip(stored, self.resolution.schedules, strict=True))

    @cached_property
    def unpriced(self) -> dict[str, str]:
        """The charges that wait for a price, each with the address at which to give it."""
        found: dict[str, str] = {}
        for pk, schedule in self.schedules.items():
            for name in (charge.name for charge in schedule.charges if not charge.rates):
                address = reverse(
                    "admin:rates_charge", args=[self.row.pk, pk], query={"name": name}
                )
                found.setdefault(name, address)
        return found

    @cached_property
    def adopted(self) -> Tariff:
        return adopted_tariff()

    @cached_property
    def tariff(self) -> Tariff:
        """As it is, or will be, with this resolution adopted."""
        return self.adopted.including(self.resolution)

    @cached_property
    def problems(self) -> list[str]:
        return tariff_problems(self.adopted, self.resolution) if self.row.is_draft else []

    @cached_property
    def may(self) -> dict[str, bool]:
        def has(verb: str) -> bool:
            return user.has_perm(f"tariffs.{verb}_resolution")

        user, draft = staff(self.request), self.row.is_draft
        return {
            "view": True,
            "edit": draft and has("change"),
            "delete": draft and has("delete"),
            "adopt": draft and has("adopt"),
            "repeal": not draft and has("adopt") and not hasattr(self.row, "repeal"),
            "copy": has("add"),
            "attach": has("change"),
            "impact": user.has_perm("planning.view_impact"),
            "reprice": user.has_perm("planning.add_impact"),
            "notice": user.has_perm("planning.view_hearing"),
            "notify": draft and user.has_perms(["planning.view_hearing", "planning.add_hearing"]),
            "protest": draft and user.has_perms(["planning.view_hearing", "planning.add_protest"]),
        }

    @property
    def context(self) -> dict[str, Any]:
        return {
            "original": self.row,
            "resolution": self.resolution,
            "may": self.may,
            "status": status(self.row, self.adopted),
            "newer": self.newer,
        }

    @cached_property
    def newer(self) -> list[str]:
        """The adopted resolutions that have replaced some of its rates."""
        holders = self.adopted.holders(self.resolution, Utility.current().today())
        later = {r.name for r in self.adopted.resolutions if r.effective >= self.row.effective}
        return [] if self.row.is_draft else [n for n in holders if n in later - {self.row.name}]

    def render(self, template: str, title: str = "", **context: Any) -> HttpResponse:
        context = {"tab": template, **self.context, **context}
        return self.screen.page(
            self.request, f"rates/{template}", title or str(self.row), **context
        )

    def ask(self, form: forms.BaseForm, verb: str, text: str, **context: Any) -> HttpResponse:
        return self.screen.ask(self.request, self.row, form, verb, text, **context)

    def say(self, message: str, level: str = "success") -> None:
        self.screen.message_user(self.request, message, level)

    def done(self, message: str, row: models.Resolution | None = None) -> HttpResponse:
        self.say(message)
        return redirect(page_of(row or self.row))

    def go_on(self, schedule: int | None = None, *, guided: bool = False) -> HttpResponse:
        """To the draft's page, or when `guided`, to the next charge that waits for a price."""
        if guided and (waiting := Page(self.screen, self.request, self.row).unpriced):
            return redirect(next(iter(waiting.values())))
        is_first = schedule in (None, next(iter(self.schedules), None))
        return redirect(page_of(self.row) + ("" if is_first else f"#schedule-{schedule}"))

    def list_changes(self, version: int) -> list[str]:
        """What has changed in the draft since a version."""
        since = self.row.revisions.filter(pk__gt=version).order_by("pk")
        return list(list_changes(change for revision in since for change in revision.changes))
