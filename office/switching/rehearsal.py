"""The pages that start a rehearsal, clear it, and go live."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from accounts.models import Account, Cycle, Utility
from billing.models import Authorization, Debit, JournalExport, Notice
from office.admin.base import Pages, Screen, posted, staff
from office.switching import clearing, guide, stages


class _WordForm(forms.Form):
    """Asks for a word to be typed, so that no stray click does what can't be undone."""

    word = forms.CharField(widget=forms.TextInput({"autocomplete": "off"}))

    def __init__(self, request: HttpRequest, word: str) -> None:
        super().__init__(posted(request))
        self._word, self.fields["word"].label = word, f"To confirm, type {word}"
        self.fields["word"].error_messages["required"] = f"Type {word} to go on."

    def clean_word(self) -> str:
        if self.cleaned_data["word"].upper() != self._word:
            raise forms.ValidationError(f"Nothing was changed. Type {self._word} to go on.")
        return self._word


class _ClearForm(_WordForm):
    keep_cycles = forms.BooleanField(label="These cycles are right: keep them", required=False)
    times_cleared = forms.IntegerField(widget=forms.HiddenInput, required=False)


class _LiveForm(_WordForm):
    keep = forms.BooleanField(label="All of these are right. Keep them as real.", required=False)
    shown = forms.CharField(widget=forms.HiddenInput, required=False)


def _find_way_back(request: HttpRequest) -> str:
    may_open_guide = staff(request).has_perms(guide.PAGES["switch"][1].split())
    return reverse("admin:utility_switch" if may_open_guide else "admin:index")


def _attempt(
    screen: Screen, request: HttpRequest, form: forms.Form, do: Callable[[dict[str, Any]], str]
) -> HttpResponse | None:
    """Returns to the guide, unless the form is yet to be filled in or `do` refuses."""
    if form.is_valid():
        try:
            screen.message_user(request, do(form.cleaned_data), "success")
            return redirect(_find_way_back(request))
        except forms.ValidationError as error:
            form.add_error(None, error)
    return None


def _show(screen: Screen, request: HttpRequest, name: str, title: str, **more: Any) -> HttpResponse:
    return screen.page(request, f"switching/{name}", title, back=_find_way_back(request), **more)


def rehearse(screen: Screen, request: HttpRequest) -> HttpResponse:
    def do(_: dict[str, Any]) -> str:
        stages.start_rehearsal()
        return "The rehearsal has begun. Try anything: you can start over until you go live."

    form = forms.Form(posted(request))
    return _attempt(screen, request, form, do) or _show(
        screen,
        request,
        "rehearse",
        "Rehearse before you go live",
        objection=stages.object_to_rehearsal(),
        accounts=Account.objects.count(),
    )


def start_over(screen: Screen, request: HttpRequest) -> HttpResponse:
    def do(given: dict[str, Any]) -> str:
        return clearing.clear_rehearsal(
            keep_cycles=given["keep_cycles"], times_cleared=given["times_cleared"]
        )

    form = _ClearForm(request, "CLEAR")
    if done := _attempt(screen, request, form, do):
        return done
    context: dict[str, Any] = {"form": form, "cycles": Cycle.objects.all()}
    if Utility.current().is_rehearsing:
        context |= {"goes": clearing.count_what_goes(), "stays": clearing.count_what_stays()}
    return _show(screen, request, "start_over", "Start over", **context)


def go_live(screen: Screen, request: HttpRequest) -> HttpResponse:
    is_rehearsing = Utility.current().is_rehearsing
    money = stages.count_practice_money() if is_rehearsing else {}
    shown = clearing.describe_counts(money)

    def do(given: dict[str, Any]) -> str:
        # Staff keep only what they saw: a run or the day's late fees may have added to it.
        is_kept = given["keep"] and given["shown"] in ("", shown)
        stages.go_live(keep=is_kept and money)
        to_print = " Print and mail the statements from each run's page." * ("issued bill" in money)
        return f"You are live. Bills, mail and notices are real from now on.{to_print}"

    form = _LiveForm(request, "LIVE")
    return _attempt(screen, request, form, do) or _show(
        screen,
        request,
        "go_live",
        "Go live",
        form=form,
        objection="" if is_rehearsing else stages.object_to_rehearsal(),
        money=money,
        unfinished=guide.list_unfinished(Utility.current()) if is_rehearsing else [],
        shown=shown,
        has_bills="issued bill" in money,
        accounts=Account.objects.count(),
        notices=Notice.objects.count(),
        exports=JournalExport.objects.standing().count(),
        enrolled=Authorization.objects.on_autopay().count(),
        debits=Debit.objects.under_way().exclude(bill=None).count(),
        asked=Debit.objects.under_way().filter(bill=None).count(),
    )


PAGES: Pages = {
    page.__name__: (page, "accounts.change_utility") for page in (rehearse, start_over, go_live)
}
