"""Answering what customers ask of the office: a read, a question on a bill, a start or a stop."""

from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction

from accounts.locks import lock
from accounts.models import Account, Status, Utility
from accounts.reads import save_read
from accounts.status import find_move_out, find_status
from basics.figures import date_text
from billing.jobs import dispatch
from billing.mail import outbox
from billing.mail.languages import find_language
from billing.models import Request
from billing.models.orders import ServiceOrder
from billing.orders.moves import follow_request
from billing.runs import stops


@transaction.atomic
def answer_request(
    asked: Request,
    reply: str,
    portal_link: str,
    *,
    declined: bool = False,
    day: date | None = None,
    opened: Account | None = None,
    follows: Account | None = None,
) -> bool:
    """Answers a request and emails the reply. False if it is no longer as `asked` has it.

    A read that is not declined is saved. A stop or a start is agreed for `day`, and stays so until
    it is carried out: a stop by the move-out, and a start by naming the account that was `opened`,
    to which the login is linked. Meanwhile it holds the bill of the account that it `follows`,
    and the crew has an order for it.
    """
    held = [pk for pk in (asked.leaving_id, follows and follows.pk) if pk]
    pending = [each.pk for each in (asked.account, opened) if each]
    if (stored := _lock(asked, held + pending)).status != asked.status or not stored.is_under_way:
        return False
    asked, was = stored, (*_list_terms(stored), stored.reply)
    if declined:
        asked.status = Request.Status.DECLINED
    elif asked.kind == Request.Kind.STOP:
        _agree_to_stop(asked, day)
    elif asked.kind == Request.Kind.START:
        _agree_to_start(asked, day, opened, follows)
    else:
        if asked.meter and asked.date:
            save_read(asked.meter, asked.date, asked.read)
        asked.status = Request.Status.DONE
    if was == (*_list_terms(asked), reply or asked.reply):
        # Its order may have been withdrawn since, or it was agreed before there were orders.
        follow_request(asked, held)
        return False
    _conclude(asked, reply, portal_link, held)
    return True


@transaction.atomic
def call_off(asked: Request, reply: str, portal_link: str) -> bool:
    """Drops a stop or a start, and emails the customer. False if it is too late for that."""
    held = [asked.leaving_id] if asked.leaving_id else []
    if not (asked := _lock(asked, held)).can_be_called_off:
        return False
    asked.status = Request.Status.CALLED_OFF
    _conclude(asked, reply, portal_link, held)
    return True


def move_requests(order: ServiceOrder, portal_link: str) -> None:
    """Gives an order's agreed stop and start its new day, and tells each customer."""
    moved = [asked for asked in _list_moves(order) if asked.date != order.day]
    for asked in moved:
        asked.date = order.day
        asked.save()
    for asked in moved:
        _conclude(asked, "", portal_link, [asked.leaving_id] if asked.leaving_id else [])


def finish_requests(order: ServiceOrder, opened: Account | None, portal_link: str) -> None:
    """Tells each customer who asked for it of a visit. A newcomer's login gets their account.

    A question stays open for its answer, which the crew can't give.
    """
    for pk in filter(None, [order.request_id, order.start_request_id]):
        asked = Request.objects.select_for_update().get(pk=pk)
        if asked.status in (Request.Status.DECLINED, Request.Status.CALLED_OFF):
            continue
        if asked.kind == Request.Kind.START:
            if not (opened and asked.is_under_way):
                continue
            _agree_to_start(asked, None, opened, None)
        elif asked.kind == Request.Kind.READ and order.reads and asked.is_under_way:
            asked.status, asked.answered = Request.Status.DONE, Utility.current().today()
        asked.save()
        _tell(asked, "visited", portal_link, order=order)


def _list_moves(order: ServiceOrder) -> list[Request]:
    own = Request.objects.filter(pk__in=[order.request_id, order.start_request_id])
    return list(own.filter(status=Request.Status.AGREED).select_for_update())


def _list_terms(asked: Request) -> tuple[object, ...]:
    return asked.status, asked.date, asked.follows_id, asked.account_id


def finish_stops(account: Account) -> None:
    """Marks as done the agreed stops of an account that has just moved out."""
    for asked in account.requests.filter(kind=Request.Kind.STOP, status=Request.Status.AGREED):
        asked.status, asked.date = Request.Status.DONE, account.closing_day
        asked.save()


def find_billed_past(account: Account, day: date) -> date | None:
    """The day to which the account is billed, if that is too late for it to close on `day`."""
    billed = max(account.billed_to or date.min, account.billed_through or date.min)
    return billed if day < billed else None


def _lock(asked: Request, accounts: list[int]) -> Request:
    """Waits out any run on the accounts, and gives the request as it then stands."""
    lock(Account.objects.filter(pk__in=accounts))
    return Request.objects.select_for_update().get(pk=asked.pk)


def _agree_to_stop(asked: Request, day: date | None) -> None:
    assert asked.account
    if moved_out := find_move_out(asked.account):
        asked.status, asked.date = Request.Status.DONE, moved_out
        return
    asked.status, asked.date = Request.Status.AGREED, day or asked.date
    check_can_close(asked.account, asked.date)


def _agree_to_start(
    asked: Request, day: date | None, opened: Account | None, follows: Account | None
) -> None:
    if opened:
        opened.logins.add(asked.by)
        asked.account = opened
        if find_status(opened, date.max).status != Status.PENDING:
            starts = opened.hookups.values_list("start_date", flat=True)
            asked.status, asked.date = Request.Status.DONE, min(starts, default=asked.date)
            return
    asked.status, asked.date = Request.Status.AGREED, day or asked.date
    asked.follows = follows and Account.objects.get(pk=follows.pk)
    if asked.follows:
        check_can_close(asked.follows, asked.date)


def check_can_close(account: Account, day: date | None) -> None:
    if day and (billed := find_billed_past(account, day)):
        raise ValidationError(
            f"Account {account.number} is already billed to {date_text(billed)}, so it can't close "
            f"on {date_text(day)}. Agree on that day or a later one, or cancel its last bill first."
        )


def _conclude(asked: Request, reply: str, portal_link: str, held: list[int]) -> None:
    asked.reply, asked.answered = reply, Utility.current().today()
    asked.save()
    if asked.kind in (Request.Kind.STOP, Request.Kind.START):
        follow_request(asked, held)
    stops.review_holds(held)
    _tell(asked, "answer", portal_link)


def _tell(asked: Request, template: str, portal_link: str, **context: object) -> None:
    context |= {"asked": asked, "link": portal_link}
    language = find_language(asked.by, asked.account, asked.language)
    mail = outbox.write(asked.by.email, template, context, language, account=asked.account)
    dispatch.queue(mail.row)
