"""From a sentence's filled blanks to the draft that holds its charge."""

from dataclasses import replace

from django.core.exceptions import ValidationError

from basics.figures import capitalized
from office.rates.boxes import Values, make_charge, name_minimum
from office.rates.sentences.facts import Definer
from office.rates.sentences.forms import ALL_ABOVE, USUAL_SERVICES, SentenceForm, rename_column
from office.rates.sentences.sentence import NEW
from tabular.cells import column_name
from tariffs import drafting
from tariffs.engine.charge_validation import charge_problems
from tariffs.engine.rates import Charge, Schedule
from tariffs.services import find_or_add_service
from tariffs.tables import class_name


class Entry:
    """A valid form's `charge`, and the `resolution` that has it in each of the `targets`.

    It may add a service and then raise ValidationError, so make it in a transaction.
    """

    def __init__(self, form: SentenceForm) -> None:
        self._form, self._setting, self._stored = form, form.setting, form.stored
        chosen, before = form.cleaned_data.get("classes", ()), form.setting.resolution
        others = (schedule for schedule in form.others if schedule.customer_class in chosen)
        self.targets = [form.setting.schedule, *others]
        self._definer = Definer(form.setting, form.cleaned_data)
        self.charge = self._make_charge()
        after = replace(before, schedules=tuple(map(self._revise, before.schedules)))
        after = drafting.define_facts(after, self._definer.facts)
        self.resolution = drafting.drop_spent_facts(before, after)
        for old, new in zip(before.schedules, after.schedules, strict=True):
            if old in self.targets:
                self._check(new)

    def _make_charge(self) -> Charge:
        form, definer = self._form, self._definer
        given = {**form.initial, **form.cleaned_data}
        untouched = [
            charge
            for schedule in self._setting.resolution.schedules
            for charge in schedule.charges
            if not (schedule in self.targets and self._stored and charge.name == self._stored.name)
        ]
        if "counted" in form.fields:
            given["per"] = definer.define_count(given["per"].removeprefix(NEW))
        given["only_when"] = [
            definer.define_mark() + test.removeprefix(NEW) if test.startswith(NEW) else test
            for test in given["only_when"]
        ]
        if form.sentence.has_average:
            shared = {name for charge in untouched for name in charge.facts}
            given["average"] = definer.define_average(given["average"], shared)
        given["of_services"] = [code for code in given["of_services"] if code != ALL_ABOVE]
        given["service"], service = self._find_service(given)
        given["name"] = given["name"] or form.name_charge(given["service"], service)
        charge = make_charge(given, form.table.rates, self._setting)
        if NEW not in form.table.by:
            return charge
        typed = [rate.when.get(NEW, "") for rate in charge.rates]
        dropped = _list_values(form.own_choice, [form.start]) - _list_values(
            form.own_choice, untouched
        )
        return rename_column(charge, NEW, definer.define_choice(form.own_choice, typed, dropped))

    def _find_service(self, given: Values) -> tuple[str, str]:
        """Its code and its name."""
        code, services = (
            given["service"] or self._form.find_service(given),
            self._setting.tariff.services,
        )
        if code in services:
            return code, services[code].name
        service = find_or_add_service(USUAL_SERVICES.get(code) or given["service_name"])
        return service.code, service.name

    def _revise(self, schedule: Schedule) -> Schedule:
        if schedule in self.targets:
            charge = name_minimum(self.charge, schedule.charges)
            schedule = drafting.put_charge(schedule, charge, self._find_replaced(schedule))
        if stored := self._stored:
            for code in (target.customer_class for target in self.targets):
                schedule = drafting.rename_followed(schedule, code, stored.name, self.charge.name)
        return schedule

    def _find_replaced(self, schedule: Schedule) -> Charge | None:
        """The stored charge, or else one of the same name that waits for its price."""
        name = self.charge.name
        replaced = schedule.charge(self._stored.name) if self._stored else None
        for other in schedule.charges:
            if other is not replaced and (other.key or other.name) == (column_name(name) or name):
                if other.rates or replaced:
                    has = f"{self._name_class(schedule)} already has a charge named “{other.name}.”"
                    raise ValidationError({"name": f"{has} Give this one another name."})
                replaced = other
        return replaced

    def _check(self, schedule: Schedule) -> None:
        placed = schedule.charge(self.charge.name)
        assert placed
        if problems := list(charge_problems(placed, schedule, self.resolution)):
            whose = f"for {self._name_class(schedule)}, " if self.targets[1:] else ""
            raise ValidationError([capitalized(whose + problem) for problem in problems])

    def _name_class(self, schedule: Schedule) -> str:
        return class_name(self._setting.tariff, schedule.customer_class)


def _list_values(fact: str, charges: list[Charge]) -> set[str]:
    tests = (when for c in charges for when in (c.only_when, *(rate.when for rate in c.rates)))
    return {when[fact] for when in tests if fact in when}
