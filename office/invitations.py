from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest
from django.urls import reverse

from accounts.links import password_link, public_link
from accounts.models import Account, User
from billing.jobs import dispatch
from billing.mail import outbox


@transaction.atomic
def invite(request: HttpRequest, account: Account, email: str) -> None:
    """Lets the login with this address see the account, and makes that login if there is none."""
    user = User.objects.filter(email=email.lower()).first() or User.objects.create_user(email)
    if not user.is_active:
        raise ValidationError(f"The login {user.email} is turned off, so it was not invited.")
    if not user.is_verified:
        # Someone began to sign up with this address and never proved it: their password goes.
        user.set_unusable_password()
        user.save()
        user.vouch()
    account.logins.add(user)
    new = not user.has_usable_password()
    link = password_link(request, user) if new else public_link(request, reverse("home"))
    context = {"account": account, "link": link, "new": new}
    mail = outbox.write(user.email, "invitation", context, account.language, account=account)
    dispatch.queue(mail.row)
