"""A financial plan's increases, as a resolution's yearly steps."""

from planning.methods.draft_rates import Drafting, exactly
from planning.methods.plan import Planned
from planning.methods.sheets import same
from tariffs.engine.increases import can_rise


def draft_plan(result: Planned, draft: Drafting, years: int) -> None:
    services = result.inputs.services
    rising = {charge.name: None for _, charge in draft.charges() if can_rise(charge)}
    owners: dict[str, int] = {}
    for at, service in enumerate(services):
        if not service.charges and len(services) > 1:
            raise service.error("charges", f"name those that rise with it: {'; '.join(rising)}.")
        for typed in service.charges or rising:
            if not (names := [name for name in rising if same(name) == same(typed)]):
                known = "; ".join(rising) or "none"
                raise service.error(
                    "charges", f"“{typed}” is not among the rates' charges: {known}."
                )
            if any(owners.setdefault(name, at) != at for name in names):
                raise service.error("charges", f"“{typed}” belongs to another service too.")
    draft.rise(
        {name: exactly(100 * year.books[at].increase) for name, at in owners.items()}
        for year in result.years[:years]
    )
