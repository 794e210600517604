"""Staff's notes on an account."""

from django.db import transaction

from accounts import audit
from accounts.models import Account, Note, User


@transaction.atomic
def add_note(account: Account, text: str, by: User, occasion: str, pinned: bool = False) -> bool:
    """False if the occasion has added it already."""
    details = {"text": text, "by": by, "pinned": pinned}
    note, is_new = account.notes.get_or_create(occasion=occasion, defaults=details)
    if not is_new and note.text != text:
        # The browser's Back button brought the form back, and something else was typed in it.
        return add_note(account, text, by, f"after {note.pk}", pinned)
    if is_new:
        audit.note(account, "Added a pinned note." if pinned else "Added a note.")
    return is_new


@transaction.atomic
def pin_note(note: Note, pinned: bool) -> None:
    """Doing so again does nothing."""
    if Note.objects.filter(pk=note.pk).exclude(pinned=pinned).update(pinned=pinned):
        audit.note(note.account, f"{'Pinned' if pinned else 'Unpinned'} a note by {note.by}.")
