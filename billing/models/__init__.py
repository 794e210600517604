from billing.models.bills import Bill, BillLine, BillMeter, Letterhead
from billing.models.collections import Notice, Plan, Protection, ShutOff
from billing.models.fees import Fee
from billing.models.ledger import Book, Entry, LedgerCode, Payment, PaymentBatch
from billing.models.portal import Alert, Request
from billing.models.runs import Hold, PeerFigures, Run
from billing.models.work import Batch, Collection, Job, Mail, MailPace, Statement, Watch

__all__ = [
    "Alert",
    "Batch",
    "Bill",
    "BillLine",
    "BillMeter",
    "Book",
    "Collection",
    "Entry",
    "Fee",
    "Hold",
    "Job",
    "LedgerCode",
    "Letterhead",
    "Mail",
    "MailPace",
    "Notice",
    "Payment",
    "PaymentBatch",
    "PeerFigures",
    "Plan",
    "Protection",
    "Request",
    "Run",
    "ShutOff",
    "Statement",
    "Watch",
]
