"""The facts that staff have to give for a new account, so that its charges can be priced."""

from collections.abc import Sequence

from accounts.facts import FactRules
from accounts.models import Fact
from tariffs.engine import facts as names
from tariffs.engine.rates import Charge
from tariffs.engine.tariff import Tariff

# The form's other boxes, the calendar or the account's records give these.
_WORKED_OUT = {
    *(names.CLASS, names.METER_SIZE, names.SERVICES, names.SHUT_OFF, names.NEW_ACCOUNT),
    *(names.SEASON, names.USAGE_MONTH, names.CUSTOMER_SINCE, names.METERED_SINCE),
    *(*names.NUMBERS, *names.FEE_FACTS, *names.FEE_NUMBERS),
}


def list_wanted_facts(
    tariff: Tariff, charges: Sequence[Charge], fees: Sequence[Charge]
) -> dict[str, bool]:
    """Gives each with whether every bill would be held without it.

    It leaves out those that the utility sets for everybody, such as a shortage stage.
    """
    rules, shared = FactRules(tariff), Fact.objects.filter(account=None)
    given = {*_WORKED_OUT, *tariff.leak_facts, *shared.values_list("name", flat=True)}
    used = {name for charge in [*charges, *fees] for name in charge.facts}
    needed = {name for charge in charges for name in _list_needed(charge)}
    needed -= {name for name, fact in tariff.definitions.items() if fact.default}
    return {
        name: name in needed
        for name in tariff.facts
        if name in used and name not in given and not rules.is_derived(name)
    }


def _list_needed(charge: Charge) -> set[str]:
    if charge.only_when:
        return {name for name, value in charge.only_when.items() if value != names.ANY}
    in_every_rate = (n for n in charge.conditions if all(n in rate.when for rate in charge.rates))
    return {*charge.quantities, *in_every_rate} - charge.optional
