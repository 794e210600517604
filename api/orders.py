"""Service orders and their kinds."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from hashlib import sha256
from typing import Any, TypeVar

from django.db import transaction
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.exceptions import PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ReadOnlyModelViewSet

from accounts.date_doubts import doubt_date
from accounts.doubts import QuestionedError, accepting, question
from accounts.models import Meter, User, Utility
from api.access import Scoped, caller
from api.errors import Conflict
from api.fields import day_filter
from api.keys import describe_key, read_key
from api.order_fields import (
    BookingSerializer,
    CompletionSerializer,
    OrderKindSerializer,
    OrderSerializer,
    ReasonSerializer,
)
from billing.fieldwork.board import TO_DO, find_states, list_day
from billing.fieldwork.completing import WithdrawnError, complete_order, report_not_done
from billing.fieldwork.findings import Findings
from billing.fieldwork.planning import cancel_order, plan_order
from billing.fieldwork.water import list_groundless
from billing.models.orders import OrderKind, ServiceOrder, Task

_VIEW, _WORK = "billing.view_serviceorder", "billing.work_serviceorder"
_NEEDED = {
    "create": [_VIEW, "billing.add_serviceorder"],
    "withdraw": [_VIEW, "billing.change_serviceorder"],
    "complete": [_WORK],
    "not_done": [_WORK],
}
_Result = TypeVar("_Result")


class OrderKinds(ReadOnlyModelViewSet[OrderKind]):
    """The kinds of service order: those built in, and any that staff added."""

    to_read = [_VIEW]
    serializer_class = OrderKindSerializer
    queryset = OrderKind.objects.all()


class _Filter(filters.FilterSet):  # type: ignore[misc]
    account = filters.CharFilter("account__number")
    kind = filters.CharFilter("kind__name")
    task = filters.ChoiceFilter("kind__task", choices=Task.choices)
    status = filters.ChoiceFilter(choices=ServiceOrder.Status.choices)
    since = day_filter("day", "gte", "Booked for this day or later.")
    until = day_filter("day", "lt", "Booked for a day before this.")


class Orders(Scoped, ReadOnlyModelViewSet[ServiceOrder]):
    """Service orders, as they were booked. A crew's login gets only today's, in route order."""

    serializer_class = OrderSerializer
    filterset_class = _Filter
    queryset = ServiceOrder.objects.order_by("pk")

    @property
    def to_read(self) -> list[str]:  # type: ignore[override]
        return [_WORK if self._is_crew else _VIEW]

    @property
    def to_write(self) -> list[str]:
        return _NEEDED.get(self.action, _NEEDED["create"])

    @property
    def _is_crew(self) -> bool:
        user = self.request.user
        return isinstance(user, User) and user.may(_WORK) and not user.may(_VIEW)

    def get_queryset(self) -> Any:
        orders = super().get_queryset()
        if not getattr(self, "swagger_fake_view", False) and self._is_crew:
            orders = list_day(Utility.current().today(), caller(self.request))
            if self.request.method == "GET":
                orders = orders.exclude(pk__in=list_groundless(orders.select_related("kind")))
        return orders.select_related("account__premises", "kind", "meter", "assigned_to")

    def get_serializer(self, *args: Any, **kwargs: Any) -> Any:
        if not args:
            return super().get_serializer(**kwargs)
        orders: Sequence[ServiceOrder] = args[0] if kwargs.get("many") else args
        shown = ServiceOrder.objects.filter(pk__in=[order.pk for order in orders])
        states = find_states(shown, Utility.current().today())
        hidden = OrderSerializer.FOR_OFFICE if self._is_crew else OrderSerializer.FOR_STAFF
        context = {
            "to_do": {pk for pk, state in states.items() if state == TO_DO},
            "hidden": () if caller(self.request).may(_VIEW) else hidden,
        }
        return OrderSerializer(*args, **kwargs, context=context)

    def _show(self, order: ServiceOrder, status: int = 200) -> Response:
        return Response(self.get_serializer(self.queryset.get(pk=order.pk)).data, status)

    @extend_schema(
        parameters=[describe_key("order")],
        request=BookingSerializer,
        responses={201: OrderSerializer, 200: OrderSerializer},
    )
    def create(self, request: Request) -> Response:
        """Books an order once. The same key again gives 200, with that order."""
        key, given = read_key(request), _validate(BookingSerializer, request)
        is_accepted = given.pop("accept_unusual")
        order, is_new = _answering(is_accepted, lambda: _book_once(caller(request), key, **given))
        return self._show(order, 201 if is_new else 200)

    @extend_schema(request=CompletionSerializer, responses=OrderSerializer)
    @action(["POST"], detail=True)
    def complete(self, request: Request, pk: str) -> Response:
        """Records the visit, and does the office's work once. The same again changes nothing."""
        order, given = self.get_object(), _validate(CompletionSerializer, request)
        first_read = given.get("new_meter", {}).pop("first_read", Decimal())

        def complete() -> None:
            meter = _find_new_meter(order, given.get("new_meter"))
            found = Findings(dict(given["reads"]), given.get("note", ""), meter, first_read)
            despite = given["already_done"]
            complete_order(order, given["day"], caller(request), found, despite_withdrawal=despite)

        try:
            _answering(given["accept_unusual"], complete)
        except WithdrawnError as error:
            raise Conflict(" ".join(error.messages), "withdrawn") from None
        return self._show(order)

    @extend_schema(request=ReasonSerializer, responses=OrderSerializer)
    @action(["POST"], detail=True)
    def not_done(self, request: Request, pk: str) -> Response:
        """Gives an open order back to the office. The same again changes nothing."""
        order, reason = self.get_object(), _validate(ReasonSerializer, request)["reason"]
        report_not_done(order, reason, caller(request))
        return self._show_if(order, ServiceOrder.Status.NOT_DONE)

    @extend_schema(request=ReasonSerializer, responses=OrderSerializer)
    @action(["POST"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        """Tells the crew not to go. The same again changes nothing."""
        order, reason = self.get_object(), _validate(ReasonSerializer, request)["reason"]
        if order.shut_off_id and not caller(request).may("billing.approve_shutoff"):
            raise PermissionDenied("Only a role that approves shut-offs can withdraw this one.")
        cancel_order(order, reason, caller(request))
        return self._show_if(order, ServiceOrder.Status.WITHDRAWN)

    def _show_if(self, order: ServiceOrder, status: str) -> Response:
        if order.status == status:
            return self._show(order)
        if order.status == ServiceOrder.Status.WITHDRAWN:
            raise Conflict(f"{order} was withdrawn.", "withdrawn")
        raise Conflict(f"The crew has already done {str(order).lower()}.", "done")


def _validate(kind: type[serializers.Serializer[Any]], request: Request) -> dict[str, Any]:
    given = kind(data=request.data)
    given.is_valid(raise_exception=True)
    return dict(given.validated_data)


def _answering(is_accepted: bool, do: Callable[[], _Result]) -> _Result:
    """Accepts only the doubts that are put to the sender, and none that are the office's."""
    answer = ""
    while True:
        try:
            with accepting(answer):
                return do()
        except QuestionedError as error:
            if not is_accepted or error.answer == answer:
                raise Conflict(" ".join(error.messages), "unusual") from None
            answer = error.answer


@transaction.atomic
def _book_once(by: User, key: str, **given: Any) -> tuple[ServiceOrder, bool]:
    """Staff may change the order later, so its occasion keeps what was asked for."""
    # An occasion is unique only within its account, so one login's requests take turns.
    User.objects.select_for_update(no_key=True).get(pk=by.pk)
    asked = sorted((name, str(getattr(value, "pk", value))) for name, value in given.items())
    named = f"api {by.pk} {_digest(key)} "
    occasion = f"{named}{_digest(repr(asked))}"
    if earlier := ServiceOrder.objects.filter(occasion__startswith=named).first():
        if earlier.occasion != occasion:
            raise Conflict(
                f"This key was used for order {earlier.pk}, which differs.", "key_reused"
            )
        return earlier, False
    question(doubt_date("The order", given["day"], Utility.current(), planned=True))
    return plan_order(occasion=occasion, by=by, **given), True


def _digest(text: str) -> str:
    return sha256(text.encode()).hexdigest()[:32]


def _find_new_meter(order: ServiceOrder, given: dict[str, Any] | None) -> Meter | None:
    """One that has served before is taken as it is stored."""
    if not given:
        return None
    if order.task != Task.METER_CHANGE:
        raise serializers.ValidationError({"new_meter": "Only a meter change has this."})
    like_old = {"size": order.meter.size, "unit": order.meter.unit} if order.meter else {}
    return Meter.objects.filter(number=given["number"]).first() or Meter(**like_old | given)
