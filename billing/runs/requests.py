"""Answering what customers ask of the office: a read, a question on a bill, a start or a stop."""

from django.db import transaction

from accounts.models import Account, Utility
from accounts.reads import save_read
from billing.jobs import dispatch
from billing.mail import outbox
from billing.models import Request


@transaction.atomic
def answer_request(
    asked: Request,
    reply: str,
    portal_link: str,
    *,
    declined: bool = False,
    opened: Account | None = None,
) -> bool:
    """Closes a request and emails the reply. False if it was already answered.

    A read that is not declined is saved. The customer's login is linked to an account that was
    `opened` for them.
    """
    asked = Request.objects.select_for_update().get(pk=asked.pk)
    if asked.status != Request.Status.OPEN:
        return False
    if asked.meter and asked.date and not declined:
        save_read(asked.meter, asked.date, asked.read)
    if opened:
        opened.logins.add(asked.by)
        asked.account = opened
    asked.status = Request.Status.DECLINED if declined else Request.Status.DONE
    asked.reply, asked.answered = reply, Utility.current().today()
    asked.save()
    context = {"asked": asked, "link": portal_link}
    mail = outbox.write(asked.by.email, "answer", context, asked.language, account=asked.account)
    dispatch.queue(mail.row)
    return True
