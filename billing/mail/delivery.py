"""Hands messages from the outbox to the mail server."""

import re
import smtplib
from contextlib import suppress
from email.utils import quote
from typing import Self

from django.core.mail import EmailMultiAlternatives, get_connection

from accounts.models import Utility
from billing.mail.outbox import sender
from billing.models import Mail
from billing.statements.pdf import notice_pdf, render_pdf
from billing.statements.storage import stored_pdf

# Many servers wait for the recipient before they object to our login or our address.
_ABOUT_US = re.compile(r"answered 53[058]|relay|authenticat|sender", re.IGNORECASE)


class Courier:
    """Keeps one connection open for several messages."""

    def __init__(self) -> None:
        self._connection = get_connection()
        self._utility = Utility.current()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._hang_up()

    def send(self, mail: Mail) -> None:
        to_customer = mail.statement_id or mail.notice_id
        if to_customer and mail.account and (address := mail.account.customer.email):
            # The address may have been corrected while the message waited.
            mail.row.exclude(to=address).update(to=address)
            mail.to = address
        message = self._message(mail)
        try:
            self._connection.open()
            self._connection.send_messages([message])
        except smtplib.SMTPRecipientsRefused as error:
            self._declined(mail, *next(iter(error.recipients.values())))
        except smtplib.SMTPDataError as error:
            self._declined(mail, error.smtp_code, error.smtp_error)
        except OSError as error:
            # Down, busy, or not accepting our login or address: no other message would fare better.
            self._hang_up()
            if isinstance(error, smtplib.SMTPResponseException):
                reason = _answer(error.smtp_code, error.smtp_error)
            else:
                reason = f"The mail server can't be reached: {error}"
            (mail.row | Mail.objects.ready()).postpone(reason, mail.attempts)
        else:
            # It may hold a code, or a link that sets a password, so it is not kept.
            mail.finish(**({} if message.attachments else {"text": "", "html": ""}))

    def _declined(self, mail: Mail, code: int, text: bytes | str) -> None:
        self._hang_up()
        if code >= 500 and not _ABOUT_US.search(_answer(code, text)):
            mail.finish(refused=True, error=_answer(code, text))
        else:
            mail.row.postpone(_answer(code, text), mail.attempts)

    def _hang_up(self) -> None:
        with suppress(OSError):
            self._connection.close()

    def _message(self, mail: Mail) -> EmailMultiAlternatives:
        name = quote(" ".join(self._utility.name.split()))
        message = EmailMultiAlternatives(
            mail.subject,
            mail.text,
            f'"{name}" <{sender(self._utility)}>',
            [mail.to],
            headers={"Message-ID": mail.message_id, "Auto-Submitted": "auto-generated"},
        )
        message.attach_alternative(mail.html, "text/html")
        if statement := mail.statement:
            message.attach(statement.bill.filename, stored_pdf(statement), "application/pdf")
        elif bill := mail.copy_of:
            message.attach(bill.filename, render_pdf(bill, copy=True), "application/pdf")
        elif notice := mail.notice:
            message.attach(notice.filename, notice_pdf(notice, paper=False), "application/pdf")
        return message


def _answer(code: int, text: bytes | str) -> str:
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    return f"The mail server answered {code}: {words}"
