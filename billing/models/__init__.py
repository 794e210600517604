from billing.models.bills import Bill, BillLine, BillMeter, Letterhead
from billing.models.ledger import Book, Entry, Payment
from billing.models.runs import Hold, Run
from billing.models.work import Batch, Job, Mail, Statement

__all__ = [
    "Batch",
    "Bill",
    "BillLine",
    "BillMeter",
    "Book",
    "Entry",
    "Hold",
    "Job",
    "Letterhead",
    "Mail",
    "Payment",
    "Run",
    "Statement",
]
