import pytest
from django.core.management import CommandError

from billing.models import Payment
from tests.support.office import account


@pytest.fixture
def pay(office):
    office.adopt()
    office.accounts(account("007", opening_balance=100), account("B"))

    def pay(*rows):
        office.run(
            "import_payments",
            office.file("\n".join(["Account;Date;Amount;Reference;Method", *rows])),
        )

    return pay


def test_the_same_file_again_posts_nothing(office, pay):
    for _ in range(2):
        pay(
            "007;6/20/2026;$40.00;0101;",
            "007;6/20/2026;40;0102;Money order",
            "B;2026-06-21;1,000;;cash",
        )
    assert "0 payments added, 0 changed, 3 unchanged" in office.said
    assert office.balances() == {"007": "20.00", "B": "-1000.00"}
    office.run("verify_books")


def test_every_faulty_row_is_named_and_nothing_is_posted(pay):
    with pytest.raises(CommandError) as refusal:
        pay(
            "B;6/1/26;5;1",
            "7;6/1/26;5;2",
            "B;6/1/26;-5;3",
            "B;6/1/26;5.005;4",
            "B;6/1/26;5;5;IOU",
            "B;6/1/26;5.00;1",
        )
    for fault in [
        "row 3, column account: '7' is not a known account",
        "row 4, column amount: '-5' must be more than zero",
        "row 5, column amount: '5.005' has a fraction of a cent",
        "row 6, column method: 'IOU' is not one of",
        "row 7, column reference: '1' repeats row 2",
    ]:
        assert fault in str(refusal.value)
    assert not Payment.objects.exists()


def test_a_retyped_amount_gets_a_warning(office, pay):
    pay("B;6/1/26;45;101")
    pay("B;6/1/26;54;101")
    assert "Reference 101 was already posted" in office.said
