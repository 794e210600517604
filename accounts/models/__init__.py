from accounts.models.changes import Change
from accounts.models.customers import Access, Account, Customer, Cycle, Note, Premises
from accounts.models.facts import (
    ContractTerm,
    Fact,
    FireFlow,
    Override,
    Peak,
    ServicesTaken,
    ZonePlacement,
)
from accounts.models.files import SavedLayout, Upload
from accounts.models.meters import Hookup, Meter, Read
from accounts.models.status import Opening, PlannedStart, Reversion, Status, StatusChange
from accounts.models.users import Token, User
from accounts.models.utility import Translation, Utility

__all__ = [
    "Access",
    "Account",
    "Change",
    "ContractTerm",
    "Customer",
    "Cycle",
    "Fact",
    "FireFlow",
    "Hookup",
    "Meter",
    "Note",
    "Opening",
    "Override",
    "Peak",
    "PlannedStart",
    "Premises",
    "Read",
    "Reversion",
    "SavedLayout",
    "ServicesTaken",
    "Status",
    "StatusChange",
    "Token",
    "Translation",
    "Upload",
    "User",
    "Utility",
    "ZonePlacement",
]
