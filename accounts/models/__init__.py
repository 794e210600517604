from accounts.models.customers import Account, Customer, Cycle, Premises
from accounts.models.facts import ContractTerm, Fact, FireFlow, Override, Peak, ZonePlacement
from accounts.models.meters import ColumnMatch, Meter, Read, Service
from accounts.models.users import User
from accounts.models.utility import Utility

__all__ = [
    "Account",
    "ColumnMatch",
    "ContractTerm",
    "Customer",
    "Cycle",
    "Fact",
    "FireFlow",
    "Meter",
    "Override",
    "Peak",
    "Premises",
    "Read",
    "Service",
    "User",
    "Utility",
    "ZonePlacement",
]
