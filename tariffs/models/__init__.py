"""Resolution → schedules → charges → rates, as the tables that staff edit."""

from tariffs.models.codes import CustomerClass, PumpZone
from tariffs.models.records import Attachment, Repeal, Revision
from tariffs.models.resolutions import Example, FactDefinition, Resolution, Season, Transition
from tariffs.models.schedules import Charge, Rate, Schedule

__all__ = [
    "Attachment",
    "Charge",
    "CustomerClass",
    "Example",
    "FactDefinition",
    "PumpZone",
    "Rate",
    "Repeal",
    "Resolution",
    "Revision",
    "Schedule",
    "Season",
    "Transition",
]
