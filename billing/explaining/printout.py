"""An account's history as a PDF, fit to hand to its customer."""

from accounts.models import Utility
from billing.explaining.ledger import AccountHistory
from billing.statements.pdf import render_page, window


def render_history(history: AccountHistory, language: str) -> bytes:
    account, utility = history.account, Utility.current()
    to = window(account.customer.name, account.mailing_address)
    return render_page("history", utility, language, history=history, to=to, today=utility.today())
