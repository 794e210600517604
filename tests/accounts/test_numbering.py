import pytest

from accounts.models import Account, Customer, Cycle, Premises
from accounts.numbering import find_next_number
from tariffs.models import CustomerClass


@pytest.mark.parametrize(
    ("numbers", "anywhere", "at_the_firsts_premises"),
    [
        ("", "1001", None),
        ("HALL PARK", "1001", "1001"),
        ("00123 00009 00124 HALL", "00125", "00125"),
        ("997 998 999 1000", "1001", "1001"),
        ("1001 1002 1003 999999", "1004", "1004"),
        ("W-0041A W-0043A", "W-0044A", "W-0044A"),
        ("0530-01 0531-01 0531-02", "0532-01", "0530-02"),
        ("01234.50 01235.50", "01236.50", "01234.51"),
        ("10-0450-00 10-0460-00 20-0100-00 20-0110-00", "20-0111-00", "10-0450-01"),
    ],
)
def test_the_next_number_follows_the_utilitys_own(db, numbers, anywhere, at_the_firsts_premises):
    same = {
        "customer": Customer.objects.create(name="Customer"),
        "customer_class": CustomerClass.objects.create(code="home"),
        "cycle": Cycle.objects.create(name="Monthly"),
    }
    places = Premises.objects.bulk_create(Premises(address=each) for each in numbers.split())
    Account.objects.bulk_create(Account(number=p.address, premises=p, **same) for p in places)
    assert find_next_number() == anywhere
    assert (find_next_number(places[0]) if places else None) == at_the_firsts_premises
