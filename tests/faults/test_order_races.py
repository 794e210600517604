"""Two people at one order at the same moment. Whoever has the account's lock first wins."""

import pytest

from billing.fieldwork.completing import WithdrawnError
from billing.fieldwork.planning import cancel_order
from billing.models import Bill
from billing.models.orders import ServiceOrder, Task
from tests.faults.test_shut_off_races import race
from tests.support.office import on
from tests.support.orders import TODAY, bill_june, book, complete


def test_an_order_is_completed_once_and_not_after_a_withdrawal(transactional_db, office):
    def fresh(number):
        return ServiceOrder.objects.get(account__number=number)

    bill_june(office)
    with on(TODAY):
        first, second = book(Task.FINAL_READ), book(Task.FINAL_READ, "B")
        assert not race(lambda: complete(first, 14), lambda: complete(fresh("A"), 15))
        with pytest.raises(WithdrawnError):
            race(lambda: cancel_order(second, "Staying"), lambda: complete(fresh("B"), 14))
    assert [(b.account.number, b.usage) for b in Bill.objects.filter(final=True)] == [("A", 4)]
    assert (fresh("A").reads, fresh("B").status) == ({"MA": "14"}, "withdrawn")
    office.run("verify_books")
