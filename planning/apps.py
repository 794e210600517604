from typing import Any

from django.apps import AppConfig


class PlanningConfig(AppConfig):
    name = "planning"

    def ready(self) -> None:
        from tariffs.resolutions import before_adoption

        before_adoption.connect(_object_to_adoption)


def _object_to_adoption(**named: Any) -> list[str]:
    # It brings all of billing with it, which most commands can do without.
    from planning.hearings import proposition_218

    return proposition_218.objections(**named)
