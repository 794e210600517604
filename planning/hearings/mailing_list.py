"""Who gets a letter: each customer whose rates change, and the owner of each such premises."""

import re
from collections.abc import Iterator
from datetime import date, timedelta

from django.db import transaction

from accounts.chunks import chunk_accounts
from accounts.models import Account, Premises, Utility
from accounts.status import with_class, with_closing
from billing.database.inserts import insert
from billing.statements.letterheads import capture_letterhead
from billing.statements.paper import postal_order
from planning.impact.reach import reach
from planning.impact.repricing import proposal_of
from planning.models import Hearing, Letter
from planning.proposal import Proposal
from planning.year import latest_bills

# The owner of a premises that stands empty is told for this long.
_VACANT_FOR = timedelta(366)


@transaction.atomic
def announce(hearing: Hearing) -> Hearing:
    """Stores it with the rates as they now stand. The letters are made by planning.tasks."""
    (proposal := proposal_of(hearing.resolution)).check()
    hearing.rates, hearing.through = proposal.text, latest_bills()
    hearing.proposition_218 = Utility.current().proposition_218
    hearing.letterhead = capture_letterhead()
    # Nobody needs the rest of an earlier notice's letters.
    for earlier in hearing.resolution.hearings.all():
        earlier.finish()
        earlier.letters.waiting().filter(hearing__mailed=None).delete()
    hearing.save()
    return hearing


def parcel_of(premises: Premises) -> str:
    """With no parcel number, its address stands for it."""
    return plain(premises.parcel) or plain(premises.full_address) or f"#{premises.pk}"


def do_job(hearing: Hearing) -> None:
    letters = sorted(_letters(hearing), key=lambda letter: postal_order(letter.address))
    for position, letter in enumerate(letters):
        letter.position = position
    with transaction.atomic():
        if hearing.finish():
            insert(letters)


def _letters(hearing: Hearing) -> Iterator[Letter]:
    proposal, today = Proposal.read(hearing.rates), Utility.current().today()
    codes = {code for code, *_ in reach(proposal.new, proposal.resolution)}
    occupied, vacant = set[int](), dict[int, tuple[date, Letter]]()
    for ids in chunk_accounts():
        chunk = with_closing(Account.objects.filter(pk__in=ids))
        chunk = with_class(chunk, proposal.resolution.effective)
        for account in chunk.select_related("customer", "premises"):
            code, premises = account.class_code, account.premises
            occupied.update([premises.pk] if account.is_open(today) else [])
            if code not in codes:
                continue
            to_owner = _letter(hearing, premises, code)
            if not account.is_open(today):
                if account.closing_day > vacant.get(premises.pk, (today - _VACANT_FOR,))[0]:
                    vacant[premises.pk] = account.closing_day, to_owner
                continue
            letter = _letter(hearing, premises, code)
            letter.account, letter.to_owner, letter.language = account, False, account.language
            letter.name, letter.address = account.customer.name, account.mailing_address
            yield letter
            is_known = premises.owner_name or premises.owner_address
            if is_known and not _same_person(letter, to_owner):
                to_owner.account = account
                yield to_owner
        hearing.renew()
    yield from (letter for pk, (_, letter) in vacant.items() if pk not in occupied)


def _letter(hearing: Hearing, premises: Premises, code: str) -> Letter:
    """To the owner."""
    return Letter(
        hearing=hearing,
        premises=premises,
        parcel=parcel_of(premises),
        class_code=code,
        to_owner=True,
        name=premises.owner_name or "Owner",
        address=premises.owner_address or premises.full_address,
        language="en",
    )


def _same_person(customer: Letter, owner: Letter) -> bool:
    """An owner's name alone matches wherever the customer gets mail."""
    premises = owner.premises
    return plain(premises.owner_name) in ("", plain(customer.name)) and (
        plain(premises.owner_address) in ("", plain(customer.address))
    )


def plain(text: str) -> str:
    return re.sub(r"[\W_]", "", text.upper())
