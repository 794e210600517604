from typing import Any

from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ReadOnlyModelViewSet

from accounts.doubts import QuestionedError
from accounts.models import Account, Utility
from api.access import Scoped, caller
from api.errors import Conflict
from api.fields import Day, Money, Strict, day_filter
from api.keys import describe_key, read_key
from billing.ledger.balances import with_reversals
from billing.ledger.entries import positive_amount
from billing.models import Payment
from billing.payments.idempotency import DuplicatePaymentError, KeyReusedError, post_once


class PaymentSerializer(Strict):
    id = serializers.IntegerField(read_only=True)
    account = serializers.CharField(source="account.number", max_length=40)
    date = Day(help_text="The day that it was received.")
    amount = Money(positive_amount)
    method = serializers.ChoiceField(Payment.Method.choices, default=Payment.Method.CHECK)
    reference = serializers.CharField(max_length=60, help_text="The check or receipt number.")
    reversed = serializers.BooleanField(source="is_reversed", read_only=True)
    reversed_amount = Money(read_only=True, help_text="A card payment may be refunded in part.")
    refuse_unusual = serializers.BooleanField(
        write_only=True,
        required=False,
        help_text="A payment that looks like a slip is posted, and listed for staff to check. "
        "With this, it is refused instead: 409, with the code `unusual` and the reasons.",
    )

    def validate_method(self, method: str) -> str:
        if method not in Payment.ENTERED:
            raise serializers.ValidationError(
                "Only Curbstop's own online payments have this method."
            )
        return method

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if (account := Account.objects.filter(**attrs["account"]).first()) is None:
            raise serializers.ValidationError({"account": "There is no account with that number."})
        if attrs["date"] > Utility.current().today():
            raise serializers.ValidationError({"date": "This is after today."})
        return attrs | {"account": account, "reference": " ".join(attrs["reference"].split())}


class _Filter(filters.FilterSet):  # type: ignore[misc]
    account = filters.CharFilter("account__number")
    reference = filters.CharFilter()
    since = day_filter("date", "gte", "Received on or after this day.")
    until = day_filter("date", "lt", "Received before this day.")


class Payments(Scoped, ReadOnlyModelViewSet[Payment]):
    """Money received, in the order of posting."""

    to_read, to_write = ["billing.view_payment"], ["billing.add_payment"]
    serializer_class = PaymentSerializer
    filterset_class = _Filter
    queryset = with_reversals(Payment.objects.select_related("account").order_by("pk"))

    @extend_schema(
        parameters=[describe_key("payment")],
        responses={201: PaymentSerializer, 200: PaymentSerializer},
    )
    def create(self, request: Request) -> Response:
        """Posts a payment once. The same key again gives 200, with that payment."""
        key = read_key(request)
        given = PaymentSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        fields = dict(given.validated_data)
        refuse = fields.pop("refuse_unusual", False)
        try:
            payment, is_new = post_once(
                Payment(key=f"{caller(request).pk} {key}", **fields), refuse_unusual=refuse
            )
        except QuestionedError as error:
            raise Conflict(" ".join(error.messages), "unusual") from None
        except DuplicatePaymentError as error:
            raise Conflict(str(error), "duplicate") from None
        except KeyReusedError as error:
            raise Conflict(str(error), "key_reused") from None
        shown = PaymentSerializer(self.queryset.get(pk=payment.pk))
        return Response(shown.data, 201 if is_new else 200)
