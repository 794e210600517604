from accounts.models.changes import Change
from accounts.models.customers import Account, Customer, Cycle, Note, Premises
from accounts.models.facts import ContractTerm, Fact, FireFlow, Override, Peak, ZonePlacement
from accounts.models.files import ColumnMatch, Upload
from accounts.models.meters import Meter, Read, Service
from accounts.models.users import User
from accounts.models.utility import Utility

__all__ = [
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
    "Upload",
    "User",
    "Utility",
    "ZonePlacement",
]
