"""Which task does each kind of job, and on which queue."""

from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from django.apps import apps
from django.db.models import Q
from django.utils.module_loading import module_has_submodule

from billing.models import Job


class Lane(NamedTuple):
    model: type[Job]
    task: Any
    queue: str
    # The number of jobs in one call, which should take a few seconds at most.
    size: int
    which: Q = Q()


@cache
def list_lanes() -> list[Lane]:
    """Each app's `tasks.LANES`, most urgent first: an app's come after those that it builds on."""
    configs = reversed(list(apps.get_app_configs()))
    names = (f"{app.name}.tasks" for app in configs if module_has_submodule(app.module, "tasks"))
    return [lane for name in names for lane in getattr(import_module(name), "LANES", ())]


def list_job_models() -> list[type[Job]]:
    return list(dict.fromkeys(lane.model for lane in list_lanes()))
