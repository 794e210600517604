import pytest
from django.test import Client

from accounts.models import Utility
from tests.support.forms import saved, submit
from tests.support.portal import PASSWORD, customer, one_time_code, staff

SET_UP = "/accounts/2fa/totp/activate/"
pytestmark = pytest.mark.usefixtures("db")


def sign_in(user, at="/admin/login/"):
    client = Client()
    form = client.get(at, follow=True).redirect_chain[-1][0]
    client.post(form, {"login": user.email, "password": PASSWORD})
    return client


def turn_on(client):
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    secret = client.get(SET_UP).context["form"].secret
    assert client.post(SET_UP, {"code": one_time_code(secret)}).status_code == 302
    return secret


def require():
    utility = Utility.current()
    utility.staff_second_factor = True
    utility.save()


def test_the_offices_sign_in_page_asks_for_it_too():
    user = staff("Cashier")
    secret = turn_on(sign_in(user))
    require()
    client = sign_in(user)
    client.post("/admin/login/", {"username": user.email, "password": PASSWORD})
    assert client.get("/admin/").status_code == 302
    client = sign_in(user)
    client.post("/accounts/2fa/authenticate/", {"code": "000000"})
    client.post("/accounts/2fa/authenticate/", {"code": one_time_code(secret, later=1)})
    assert client.get("/admin/").status_code == 200


def test_the_utility_can_require_it_of_staff_alone(monkeypatch):
    # allauth tells of a new second factor on commit, which a test never reaches.
    monkeypatch.setattr("django.db.transaction.on_commit", lambda then: then())
    user = staff("Cashier")
    client, earlier = sign_in(user), sign_in(user)
    require()
    for url in "/admin/", "/admin/billing/bill/", "/accounts/tokens/":
        assert client.get(url).url == client.post(url).url == SET_UP
    assert customer().get("/accounts/tokens/").status_code == 200
    secret = turn_on(client)
    assert client.get("/admin/").status_code == 200
    earlier.post("/accounts/reauthenticate/", {"password": PASSWORD})
    for url in "/admin/", "/accounts/2fa/recovery-codes/download/", "/accounts/email/":
        assert earlier.get(url).url.startswith("/accounts/2fa/reauthenticate/")
    earlier.post("/accounts/2fa/reauthenticate/", {"code": one_time_code(secret, later=1)})
    assert earlier.get("/admin/").status_code == 200
    client.post("/accounts/2fa/totp/deactivate/")
    assert user.authenticator_set.filter(type="totp").exists()


def test_a_superuser_removes_one_that_is_lost(clerk):
    turn_on(lost := customer())
    saved(submit(clerk, f"/admin/accounts/user/{lost.user.pk}/second_factor/"))
    assert sign_in(lost.user, "/").get("/accounts/").status_code == 200
