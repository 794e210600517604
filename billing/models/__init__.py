from billing.models.bills import Bill, BillLine, BillMeter, Letterhead
from billing.models.fees import Fee
from billing.models.ledger import Book, Entry, Payment
from billing.models.runs import Hold, PeerFigures, Run
from billing.models.work import Batch, Job, Mail, Statement

__all__ = [
    "Batch",
    "Bill",
    "BillLine",
    "BillMeter",
    "Book",
    "Entry",
    "Fee",
    "Hold",
    "Job",
    "Letterhead",
    "Mail",
    "Payment",
    "PeerFigures",
    "Run",
    "Statement",
]
