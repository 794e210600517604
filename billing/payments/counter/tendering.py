"""The arithmetic of a receipt: what each tender pays, and the change."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from django.core.exceptions import ValidationError

from basics.figures import dollars, rounded
from billing.models import Payment
from billing.models.counter import Portion, ReceiptLine, SaleItem, Tender
from billing.payments.doubts import read_check_number

_ZERO = Decimal("0.00")
_CASH, _CHECK = Payment.Method.CASH, Payment.Method.CHECK
# The shortest card numbers have 12 digits.
_CARD_NUMBER = re.compile(r"(?:\d\W*){12}")
# What a page shows in place of one.
HIDDEN_NUMBER = "\N{BULLET}" * 12


class Offer(NamedTuple):
    """What the customer hands over. A check or a card with no amount pays the rest."""

    method: str
    amount: Decimal | None
    reference: str = ""


def is_card_number(text: str) -> bool:
    return text == HIDDEN_NUMBER or bool(_CARD_NUMBER.search(text))


def parse_reference(method: str, text: str) -> str:
    """A check's number or a card's approval code. Raises ValueError with the reason."""
    if method == _CHECK:
        if not (number := read_check_number(text)) or len(number) > 11:
            raise ValueError("A check's number has up to 11 digits, and nothing else.")
        return number
    if is_card_number(text):
        raise ValueError("Never type the card's number. Type the approval code from the terminal.")
    if not re.fullmatch(r"[A-Za-z0-9-]{1,11}", text):
        raise ValueError("An approval code has up to 11 letters and digits.")
    return text.upper()


def price_sale(item: SaleItem, figure: Decimal) -> ReceiptLine:
    """`figure` is the quantity, or the amount for an item with no price."""
    if item.price is None:
        return ReceiptLine(item=item, amount=figure)
    amount = rounded(Fraction(figure) * Fraction(item.price))
    return ReceiptLine(item=item, amount=amount, quantity=figure, price=item.price, unit=item.unit)


def settle(total: Decimal, offers: Sequence[Offer]) -> tuple[list[Tender], Decimal]:
    """Tenders that add up to the total, with cash last, and the change."""
    if not offers:
        raise ValidationError("Type the cash given, a check's number or a card's approval code.")
    cash = sum((offer.amount or _ZERO for offer in offers if offer.method == _CASH), _ZERO)
    others = [offer for offer in offers if offer.method != _CASH]
    rest = total - cash - sum(offer.amount or _ZERO for offer in others)
    if unstated := sum(offer.amount is None for offer in others):
        if unstated > 1:
            raise ValidationError("Type the amount of each check and card, or of all but one.")
        if rest <= 0:
            raise ValidationError(
                "Nothing is left for the check or card that has no amount. Clear it, or lower "
                "what else was given."
            )
    tenders = [
        Tender(method=offer.method, amount=offer.amount or rest, reference=_read_reference(offer))
        for offer in others
    ]
    in_cash = total - sum(tender.amount for tender in tenders)
    if in_cash < 0:
        raise ValidationError(
            f"The check or card is {dollars(-in_cash)} more than the total, {dollars(total)}. "
            "Change comes only from cash. To keep the rest as a credit, raise an account's amount."
        )
    if cash < in_cash:
        raise ValidationError(
            f"That is {dollars(in_cash - cash)} less than the total, {dollars(total)}. For a "
            "part payment, lower the amount to pay."
        )
    if cash and not in_cash:
        raise ValidationError("The check or card pays it all. Clear the cash, or lower the other.")
    return [*tenders, *([Tender(method=_CASH, amount=in_cash)] if in_cash else [])], cash - in_cash


def _read_reference(offer: Offer) -> str:
    try:
        return parse_reference(offer.method, offer.reference)
    except ValueError as error:
        raise ValidationError(str(error)) from None


def divide(lines: Sequence[ReceiptLine], tenders: Sequence[Tender]) -> Iterator[Portion]:
    """Each tender in turn pays the lines from the top. Both add up to the same."""
    left = [Decimal(tender.amount) for tender in tenders]
    for line in lines:
        unpaid = line.amount
        for at, tender in enumerate(tenders):
            if amount := min(unpaid, left[at]):
                unpaid, left[at] = unpaid - amount, left[at] - amount
                yield Portion(line=line, tender=tender, amount=amount)
