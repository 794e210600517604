import base64
import hmac
import re
import time
from html import unescape

from django.contrib.auth.models import Group
from django.contrib.sessions.models import Session
from django.test import Client

from accounts.models import Account, Token, User
from billing.jobs import dispatch
from tests.support.replay import replayed

PASSWORD = "valve-key-street-9"
# They exist once online payments are on, so test_paying.py checks them, and not test_portal.py.
PAYING_PAGES = {"pay", "pay_by_bank", "autopay", "enroll", "withdraw"}
NEW_PASSWORD = dict.fromkeys(["password1", "password2"], PASSWORD)


def customer(*numbers, email="customer@example.com"):
    """A browser that is signed in, and linked to these accounts."""
    client = Client()
    client.user, client.cookies = _sign_in(numbers, email)
    return client


@replayed
def _sign_in(numbers, email):
    user, client = User.objects.create_user(email, PASSWORD), Client()
    user.accounts.add(*Account.objects.filter(number__in=numbers))
    client.post("/accounts/login/", {"login": email, "password": PASSWORD})
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    Session.objects.update(expire_date="2100-01-01T00:00Z")
    return user, client.cookies


def program(user):
    """A client that sends a new token of this login's."""
    _, secret = Token.objects.create(user=user, name="Test")
    return Client(headers={"Authorization": f"Bearer {secret}"})


def staff(role):
    user = User.objects.create_user(f"{role.split()[0]}@example.org", PASSWORD, is_staff=True)
    user.groups.add(Group.objects.get(name=role))
    return user


def page(number, rest=""):
    return f"/service/{Account.objects.get(number=number).pk}/{rest}"


def words(response):
    """A page as it reads."""
    assert response.status_code == 200
    return " ".join(unescape(re.sub("<[^>]+>", " ", response.text)).split())


def delivered(smtp):
    """Each email so far, as (address, subject and text)."""
    while dispatch.run_next():
        pass
    return [
        (mail["To"], f"{mail['Subject']}\n{mail.get_body(['plain']).get_content()}")
        for mail in smtp.received
    ]


def emailed_code(text):
    return re.search(r"^[A-Z0-9-]{6,}(?=\r?$)", text, re.M)[0]


def one_time_code(secret, later=0):
    """RFC 6238, as an authenticator app works it out. `later` counts steps of 30 seconds."""
    step = int(time.time()) // 30 + later
    digest = hmac.digest(base64.b32decode(secret), step.to_bytes(8), "sha1")
    number = int.from_bytes(digest[digest[-1] & 15 :][:4]) & 0x7FFFFFFF
    return f"{number % 10**6:06}"
