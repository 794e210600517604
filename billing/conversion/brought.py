"""What each account brought from the old system, whatever has happened to it here since.

Money comes from the ledger's opening entries, which never change. Accounts and meters are taken as
they stood when the first other entry was posted. The audit trail says what came later.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from django.db.models import Case, Count, F, OuterRef, Q, Subquery, Sum, When
from django.db.models.functions import Coalesce, Greatest
from django.utils import timezone

from accounts.models import Account, Change, Hookup, Read, Utility
from accounts.status import with_class
from basics.fields import MoneyField
from billing.ledger.balances import OWED
from billing.models import Book, Entry
from tariffs.engine.rates import WATER

_HELD = Case(
    When(credit=Book.DEPOSITS, then=F("amount")),
    When(debit=Book.DEPOSITS, then=F("amount") * -1),
    default=0,
    output_field=MoneyField(),
)
# The day that a hookup is billed from here.
_STARTS = Greatest(Coalesce("account__billed_through", "start_date"), "start_date")


@dataclass(slots=True)
class Brought:
    number: str
    name: str
    customer: int
    class_code: str
    is_open: bool = False
    # In service.
    meters: int = 0
    # Those dated up to the day that billing here starts from, and the sum of each meter's last.
    reads: int = 0
    last_reads: Decimal = Decimal()
    # By service's code. A credit is negative.
    balances: dict[str, Decimal] = field(default_factory=dict)
    deposit: Decimal = Decimal()


def find_first_posting() -> datetime | None:
    """When the utility began its own books here, with a bill, a payment or a fee."""
    own = Entry.objects.exclude(kind=Entry.Kind.OPENING).order_by("pk")
    return own.values_list("posted_at", flat=True).first()


def list_brought() -> Iterable[Brought]:
    """In order of account number."""
    began = find_first_posting()
    day = Utility.current().day_of(began or timezone.now())
    later = Change.objects.filter(at__gt=began).order_by() if began else Change.objects.none()
    added = later.filter(action="Added")
    new = set(added.filter(model="accounts.account").values_list("record_id", flat=True))

    openings = Entry.objects.filter(Q(debit=Book.OPENING) | Q(credit=Book.OPENING)).order_by()
    balances: dict[int, dict[str, Decimal]] = defaultdict(dict)
    deposits: dict[int, Decimal] = defaultdict(Decimal)
    sums = openings.values_list("account", "service__code").annotate(
        balance=Sum(OWED), held=Sum(_HELD)
    )
    for pk, code, owed, held in sums.iterator():
        if owed:
            balances[pk][code or WATER] = balances[pk].get(code or WATER, 0) + owed
        if held:
            deposits[pk] += held

    columns = ("pk", "billed_through", "number", "customer__name", "customer", "class_code")
    accounts = {}
    for pk, through, *rest in with_class(Account.objects.all(), day).values_list(*columns):
        # One that comes over late, as with a second cycle, still counts.
        if pk not in new or through or pk in balances or pk in deposits:
            own = accounts[pk] = Brought(*rest)
            own.balances, own.deposit = balances.get(pk, {}), deposits.get(pk, Decimal())

    hookups = later.filter(model="accounts.hookup")
    put_in = set(hookups.filter(action="Added").values_list("record_id", flat=True))
    changed = hookups.filter(action="Changed").values_list("record_id", "fields")
    ended = {pk for pk, fields in changed if any(f[:2] == ["end date", ""] for f in fields)}
    _add_meters(accounts, put_in, ended)
    return accounts.values()


def _add_meters(
    accounts: dict[int, Brought], put_in: set[int | None], ended: set[int | None]
) -> None:
    """`put_in` and `ended` are the hookups to which that has been done since."""
    history = Read.objects.filter(meter=OuterRef("meter"), date__lte=OuterRef("starts"))
    hookups = Hookup.objects.annotate(starts=_STARTS).annotate(
        reads=Subquery(history.values("meter").annotate(n=Count("pk")).values("n")),
        last=Subquery(
            history.filter(date__gte=OuterRef("start_date")).order_by("-date").values("value")[:1]
        ),
    )
    columns = ("pk", "account", "meter", "end_date", "start_read", "last", "reads")
    counted = set()
    latest_first = hookups.order_by("-start_date").values_list(*columns)
    for pk, account, meter, end, first, last, reads in latest_first.iterator():
        if pk in put_in or (own := accounts.get(account)) is None:
            continue
        is_in_service = end is None or pk in ended
        own.is_open |= is_in_service
        if meter and is_in_service:
            own.meters += 1
            own.last_reads += (first or 0) if last is None else last
        # A meter that has served several customers has its reads counted with the last of them.
        if meter not in counted:
            counted.add(meter)
            own.reads += reads or 0
