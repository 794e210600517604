from accounts.models.customers import Account, Customer, Cycle, Premises
from accounts.models.facts import Fact, FireFlow, ZonePlacement
from accounts.models.meters import Meter, Read, Service
from accounts.models.users import User
from accounts.models.utility import Utility

__all__ = [
    "Account",
    "Customer",
    "Cycle",
    "Fact",
    "FireFlow",
    "Meter",
    "Premises",
    "Read",
    "Service",
    "User",
    "Utility",
    "ZonePlacement",
]
