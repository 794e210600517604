from email.utils import make_msgid
from typing import Any

from django.template.loader import render_to_string

from accounts.models import Utility
from billing.models import Mail


def sender(utility: Utility) -> str:
    return utility.email or "billing@localhost"


def write(to: str, template: str, context: dict[str, Any], **about: Any) -> Mail:
    """Puts a message in the outbox, from templates/email/`template`.txt and .html.

    The text's first line is the subject. `about` names its account and what it carries.
    """
    utility = Utility.current()
    context = {"utility": utility, **context}
    subject, _, text = render_to_string(f"email/{template}.txt", context).partition("\n")
    domain = sender(utility).rpartition("@")[2].encode("idna").decode()
    return Mail.objects.create(
        to=to,
        subject=" ".join(subject.split()),
        text=text.strip() + "\n",
        html=render_to_string(f"email/{template}.html", context),
        message_id=make_msgid(domain=domain),
        **about,
    )
