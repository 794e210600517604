"""Which of the utility's services an account takes. It is the dated fact `services_taken`."""

import re
from collections.abc import Collection, Iterable, Mapping
from datetime import date

from accounts.models import Fact
from tariffs.engine.facts import SERVICES
from tariffs.engine.tariff import Service


def parse_services(text: str, services: Mapping[str, Service]) -> str:
    """Reads a list of codes or names, however it is punctuated. "All" gives an empty value."""
    # Codes go first, or else "storm water" could be taken for the name of one service.
    if all(code in services for code in text.split()):
        return " ".join(dict.fromkeys(text.split()))
    if _spell(text) in (("all",), ("all", "services")):
        return ""
    known = {_spell(service.name): code for code, service in services.items()}
    known |= {_spell(code): code for code in services}
    codes, choices = list[str](), f"The services are {', '.join(services)}"
    for words in map(_spell, re.split(r"[,;|\n]", text)):
        while words:
            # A name may be several words long, and start with another's.
            size = next((n for n in range(len(words), 0, -1) if words[:n] in known), 0)
            if not size:
                raise ValueError(f"has {words[0]!r}, which is not a service. {choices}")
            codes.append(known[words[:size]])
            words = words[size:]
    if not codes:
        raise ValueError(f"names no service. {choices}")
    return " ".join(dict.fromkeys(codes))


def _spell(text: str) -> tuple[str, ...]:
    words = re.findall(r"[^\W_]+", text.casefold())
    return tuple(word for word in words if word not in ("and", "only"))


def list_taken(facts: Iterable[Fact], day: date, codes: Collection[str]) -> list[str]:
    """Those of the utility's `codes` that an account with these facts takes on a day."""
    begun = (fact for fact in facts if fact.name == SERVICES and fact.effective <= day)
    latest = max(begun, key=lambda fact: fact.effective, default=None)
    taken = latest.value.split() if latest and day < (latest.until or date.max) else []
    return [code for code in codes if not taken or code in taken]
