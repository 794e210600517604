from planning.models.hearings import Exemption, Hearing, Letter, Protest
from planning.models.impacts import AccountImpact, Impact, ImpactBatch, Neighbor, TypicalCustomer
from planning.models.studies import Fill, RateStudy, Scope

__all__ = [
    "AccountImpact",
    "Exemption",
    "Fill",
    "Hearing",
    "Impact",
    "ImpactBatch",
    "Letter",
    "Neighbor",
    "Protest",
    "RateStudy",
    "Scope",
    "TypicalCustomer",
]
