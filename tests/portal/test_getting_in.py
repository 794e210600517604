import pytest
from django.core.cache import cache
from django.test import Client

from accounts.models import Account, Token, User
from billing.models import Bill, Statement
from billing.statements.pdf import render_pdf
from tests.support.forms import saved, submit
from tests.support.office import account
from tests.support.pdf import pdf_text
from tests.support.portal import NEW_PASSWORD, PASSWORD, customer, delivered, emailed_code, words
from tests.support.replay import replayed


@pytest.fixture(autouse=True)
@replayed
def _accounts(office):
    office.adopt()
    office.accounts(
        account("A", email="a@example.com", copy_to="tenant"),
        account("Sold", end_date="2026-06-11", end_read=1),
    )
    office.reads("MA,2026-07-01,6")
    office.bill("2026-07-01")
    Statement.objects.update(done_at="2026-07-01T00:00Z")


def code(number):
    return Account.objects.get(number=number).link_code


def sign_up(client, email):
    return client.post("/accounts/signup/", {"email": email, **NEW_PASSWORD}, follow=True)


def test_signing_up_takes_the_emailed_code_and_linking_takes_the_bills(client, smtp):
    sign_up(client, "new@example.com")
    assert client.get("/link/").status_code == 302
    client.post("/accounts/confirm-email/", {"code": "WRONG1"})
    assert client.get("/link/").status_code == 302
    proof = {"code": emailed_code(delivered(smtp)[-1][1])}
    assert "Link your water" in words(client.post("/accounts/confirm-email/", proof, follow=True))

    assert code("A") in pdf_text(render_pdf(Bill.objects.get(account_number="A")))
    typed = code("A").lower().replace("-", " ").replace("0", "o").replace("1", "l")
    home = client.post("/link/", {"number": " a ", "code": typed}, follow=True)
    assert "$42.00" in words(home)  # 30 + 6 × 2
    to, text = delivered(smtp)[-1]
    assert (to, "new@example.com used the code" in text) == ("a@example.com", True)


def test_signing_up_does_not_tell_who_has_a_login(smtp):
    customer("A", email="old@example.com")
    old, new = (words(sign_up(Client(), f"{name}@example.com")) for name in ("old", "new"))
    assert old.replace("old@", "new@") == new
    assert "already have a login" in dict(delivered(smtp))["old@example.com"]


def test_nor_does_signing_in_after_a_sign_up_that_was_left_unfinished(smtp):
    User.objects.create_user("old@example.com", "another password")
    for address in "old@example.com", "new@example.com":
        sign_up(Client(), address)
        answer = Client().post("/accounts/login/", {"login": address, "password": PASSWORD})
        assert "not correct" in words(answer)

    cache.clear()
    sign_up(owner := Client(), "new@example.com")
    owner.post("/accounts/confirm-email/", {"code": emailed_code(delivered(smtp)[-1][1])})
    assert owner.get("/link/").status_code == 200


def test_a_wrong_code_an_unknown_number_and_a_closed_account_look_alike():
    client = customer()
    tries = [("A", code("Sold")), ("Nobody", code("A")), ("Sold", code("Sold")), ("A", "ñ")]
    (answer,) = {words(client.post("/link/", {"number": n, "code": c})) for n, c in tries}
    assert "don't match an open account" in answer
    assert not client.user.accounts.exists()


def test_no_code_is_printed_where_someone_else_may_read_it():
    final, regular = (Bill.objects.get(account_number=number) for number in ("Sold", "A"))
    for pdf in render_pdf(final), render_pdf(regular, copy=True):
        assert "Online code" not in pdf_text(pdf)


def test_guessing_codes_is_cut_off():
    client = customer()
    for _ in range(10):
        assert client.post("/link/", {"number": "A", "code": "wrong"}).status_code == 200
    assert client.post("/link/", {"number": "A", "code": code("A")}).status_code == 429
    assert not client.user.accounts.exists()


def test_password_resets_are_limited_for_any_address():
    answers = [
        Client().post("/accounts/password/reset/", {"email": "who@example.com"}).status_code
        for _ in range(6)
    ]
    assert answers == [302] * 5 + [429]


def test_staff_can_change_the_code(clerk):
    old = code("A")
    saved(submit(clerk, f"/admin/accounts/account/{Account.objects.get(number='A').pk}/code/"))
    assert "don't match" in words(customer().post("/link/", {"number": "A", "code": old}))


def test_a_new_address_signs_in_only_once_it_is_proved(smtp):
    client = customer("A")
    client.post("/accounts/email/", {"email": "new@example.com", "action_add": ""}, follow=True)
    assert User.objects.get().email == "customer@example.com"
    client.post("/accounts/confirm-email/", {"code": emailed_code(delivered(smtp)[-1][1])})
    assert User.objects.get().email == "new@example.com"


def test_a_login_that_staff_add_needs_no_code(clerk, client):
    saved(submit(clerk, "/admin/accounts/user/add/", {"email": "N@example.org", **NEW_PASSWORD}))
    other = Client()
    other.post("/accounts/login/", {"login": "n@example.org", "password": PASSWORD})
    assert other.get("/accounts/").status_code == 200


def test_resetting_a_password_revokes_its_tokens(smtp):
    customer().post("/accounts/tokens/", {"name": "Stolen"})
    assert Token.objects.count() == 1
    (client := Client()).post("/accounts/password/reset/", {"email": "customer@example.com"})
    link = next(word for word in delivered(smtp)[-1][1].split() if word.startswith("http"))
    client.post(client.get(link).url, NEW_PASSWORD)
    assert Token.objects.count() == 0
