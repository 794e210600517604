"""The demo's logins. Their passwords are generated once, and kept so that it can print them."""

import json
import secrets

from django.conf import settings
from django.contrib.auth.models import Group

from accounts.models import Account, User, Utility
from billing.models import Request
from office.demo import notes, town

_CLERK = "clerk@example.org"
_STAFF = {"Cashier": "Cashier", "Crew": "Field crew"}
_CUSTOMERS = {"Household": town.HOUSEHOLD, "Factory": town.FACTORY}


def logins() -> list[list[str]]:
    """Each as its role, email and password."""
    path = settings.CURBSTOP_HOME / "logins.json"
    if not (path.exists() and User.objects.exists()):
        clerk = {"name": "Demo Clerk", "is_staff": True, "is_superuser": True}
        users = {"Clerk": User.objects.get_or_create(email=_CLERK, defaults=clerk)[0]}
        for role, number in _CUSTOMERS.items():
            account = Account.objects.get(number=number)
            users[role] = User.objects.get_or_create(email=account.customer.email)[0]
            account.logins.add(users[role], through_defaults={"leak_alerts": True})
        for name, group in _STAFF.items():
            staff = {"name": f"Demo {name}", "is_staff": True}
            users[name] = User.objects.get_or_create(staff, email=f"{name.lower()}@example.org")[0]
            users[name].groups.add(Group.objects.get(name=group))
        notes.build(Utility.current().today())
        for user in users.values():
            user.vouch()
        message = "Is the fire-flow charge on this bill the same every month?"
        asked = {"account": account, "bill": account.bills.latest("end"), "message": message}
        users[role].requests.create(kind=Request.Kind.QUESTION, language="en", **asked)
        path.write_text(
            json.dumps([[role, u.email, _new_password(u)] for role, u in users.items()])
        )
    return list(json.loads(path.read_text()))


def _new_password(user: User) -> str:
    password = "-".join(secrets.token_hex(2) for _ in range(3))
    user.set_password(password)
    user.save()
    return password
