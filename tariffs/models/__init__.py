"""Resolution → schedules → charges → rates, as the tables that staff edit."""

from tariffs.models.codes import CustomerClass, PumpZone
from tariffs.models.records import Attachment, Caution, Repeal, Revision
from tariffs.models.resolutions import Example, FactDefinition, Resolution, Season, Transition
from tariffs.models.schedules import Charge, Rate, Schedule
from tariffs.models.services import Fund, PaymentOrder, Service, Services

__all__ = [
    "Attachment",
    "Caution",
    "Charge",
    "CustomerClass",
    "Example",
    "FactDefinition",
    "Fund",
    "PaymentOrder",
    "PumpZone",
    "Rate",
    "Repeal",
    "Resolution",
    "Revision",
    "Schedule",
    "Season",
    "Service",
    "Services",
    "Transition",
]
