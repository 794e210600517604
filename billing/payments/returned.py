"""The checks and debits that an account's bank has sent back."""

from django.db.models import CharField, Exists, OuterRef, Q, QuerySet, Value
from django.db.models.functions import Concat

from accounts.models import Account
from billing.models import Debit, Fee, Payment


def list_returned(account: Account) -> QuerySet[Payment]:
    """The latest first. A check that came by mail is known by the fee that its return cost."""
    occasion = Concat(Value("payment "), OuterRef("pk"), output_field=CharField())
    return account.payments.filter(
        Q(debit__status=Debit.Status.RETURNED)
        | Q(method=Payment.Method.CHECK, portion__tender__bank_return__isnull=False)
        | Exists(Fee.objects.filter(account=account, occasion=occasion))
    ).order_by("-date")
