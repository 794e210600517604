from collections.abc import Sequence

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend
from django.utils.text import slugify


class FolderBackend(BaseEmailBackend):
    """With no mail server, each message becomes a file that a mail program can open."""

    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        folder = settings.CURBSTOP_HOME / "mail"
        folder.mkdir(parents=True, exist_ok=True)
        for email in email_messages:
            message = email.message()
            recipient = slugify(email.to[0].partition("@")[0])[:40]
            name = slugify(message["Message-ID"].partition("@")[0])
            (folder / f"{recipient}-{name}.eml").write_bytes(message.as_bytes())
        return len(email_messages)
