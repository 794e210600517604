"""Adding a note to an account, and pinning one."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from accounts.models import Account
from accounts.notes import add_note, pin_note
from basics.forms import OnceForm
from office.admin.base import Screen, page_of, posted, staff


class _NoteForm(OnceForm):
    text = forms.CharField(
        label="Note", max_length=2000, widget=forms.Textarea({"rows": 4, "autofocus": True})
    )
    pinned = forms.BooleanField(label="Pin it to the top of the account's page", required=False)


def note(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    if (form := _NoteForm(posted(request))).is_valid():
        if add_note(account, by=staff(request), **form.cleaned_data):
            screen.message_user(request, "Added a note.", "success")
        else:
            screen.message_user(request, "That note was already added.")
        return redirect(page_of(account))
    text = "Only staff see it, and it can't be changed afterward."
    return screen.ask(request, account, form, "Add a note", text)


def pin(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    """The button that was pressed is named `pin` or `unpin`, and has the note's id."""
    screen.require(request.method == "POST")
    pinned = "pin" in request.POST
    typed = request.POST.get("pin" if pinned else "unpin", "")[:18]
    pin_note(get_object_or_404(account.notes, pk=typed if typed.isdecimal() else 0), pinned)
    screen.message_user(request, f"The note is {'pinned' if pinned else 'unpinned'}.", "success")
    return redirect(page_of(account))
