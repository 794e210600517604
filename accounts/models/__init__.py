from accounts.models.changes import Change
from accounts.models.customers import Access, Account, Customer, Cycle, Note, Premises
from accounts.models.facts import ContractTerm, Fact, FireFlow, Override, Peak, ZonePlacement
from accounts.models.files import ColumnMatch, Upload
from accounts.models.meters import Meter, Read, Service
from accounts.models.users import Token, User
from accounts.models.utility import Translation, Utility

__all__ = [
    "Access",
    "Account",
    "Change",
    "ColumnMatch",
    "ContractTerm",
    "Customer",
    "Cycle",
    "Fact",
    "FireFlow",
    "Meter",
    "Note",
    "Override",
    "Peak",
    "Premises",
    "Read",
    "Service",
    "Token",
    "Translation",
    "Upload",
    "User",
    "Utility",
    "ZonePlacement",
]
