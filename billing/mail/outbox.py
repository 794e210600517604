import re
from email.utils import make_msgid
from typing import Any

from django.template.loader import render_to_string

from accounts.models import Utility
from billing.models import Mail
from billing.wording.translation import speaking


def find_sender(utility: Utility) -> str:
    return utility.email or "billing@localhost"


def write(to: str, template: str, context: dict[str, Any], language: str, **about: Any) -> Mail:
    """Puts a message in the outbox, from templates/email/`template`.txt.

    The text's first line is the subject. With no .html beside it, its paragraphs make the HTML,
    and `link` in the context a button. `about` names its account and what it carries.
    """
    utility = Utility.current()
    context = {"utility": utility, **context}
    with speaking(language):
        subject, _, text = render_to_string(f"email/{template}.txt", context).partition("\n")
        paragraphs = re.split(r"\n\n+", text.strip())
        html = render_to_string(
            [f"email/{template}.html", "email/plain.html"], context | {"paragraphs": paragraphs}
        )
        signature = render_to_string("email/signature.txt", context)
    domain = find_sender(utility).rpartition("@")[2].encode("idna").decode()
    return Mail.objects.create(
        to=to,
        subject=" ".join(subject.split()),
        text="\n\n".join([*paragraphs, signature.strip()]) + "\n",
        html=html,
        message_id=make_msgid(domain=domain),
        **about,
    )
