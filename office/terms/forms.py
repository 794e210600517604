"""The form for a resolution's payment terms, or the utility's own."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from string import Formatter
from typing import Any

from django import forms

from basics.fields import TypedNumber
from office.terms.questions import QUESTIONS, USUAL, Answer
from tabular import values
from tariffs.engine.tariff import Service
from tariffs.engine.terms import PROVISIONS, Base, Takes, Terms, make_terms
from tariffs.engine.terms_validation import list_terms_problems
from tariffs.terms_sentences import describe_terms

_BASES = {
    Base.UNPAID: "the bill's unpaid part",
    Base.BILL: "the whole bill",
    Base.AMOUNT_DUE: "the whole amount due",
}
_TAKES = {Takes.GREATER: "the greater", Takes.LESSER: "the lesser", Takes.BOTH: "both"}
_Whole = partial(TypedNumber, values.whole, required=False)
_Money = partial(TypedNumber, values.money, required=False)
_Percent = partial(
    TypedNumber, lambda text: values.number(text.removesuffix("%").strip()), required=False
)
_Services = partial(
    forms.MultipleChoiceField,
    label="On these services alone. With none checked, it is on all.",
    widget=forms.CheckboxSelectMultiple,
    required=False,
)


class TermsForm(forms.Form):
    """With `usual`, each provision may be left to those terms. `terms` is the result."""

    due_days = _Whole(label="Days until it is due")
    due_day = _Whole(label="Day of the month that it is due")
    at_least_days = _Whole(label="Least days until it is due")
    due_day_of_next_month = _Whole(label="Day of the next month that it is due")
    grace_days = _Whole(label="Days of grace")
    grace_day = _Whole(label="Last day of grace")
    late_fee = _Money(label="Late fee in dollars")
    late_percent = _Percent(label="Late fee as a percentage")
    late_on = forms.ChoiceField(label="It is a percentage of", choices=_BASES, required=False)
    late_takes = forms.ChoiceField(label="With both, charge", choices=_TAKES, required=False)
    interest_percent = _Percent(label="Interest a month")
    late_services = _Services()
    late_threshold = _Money(label="Least amount that is late")
    discount = _Money(label="Discount in dollars")
    discount_percent = _Percent(label="Discount as a percentage")
    discount_days = _Whole(label="Days to earn the discount")
    discount_day = _Whole(label="Last day of the discount")
    discount_services = _Services()

    def __init__(
        self, data: Any, terms: Terms, services: Mapping[str, Service], usual: Terms | None = None
    ) -> None:
        super().__init__(data)
        self.terms, self._services, self._usual = terms, services, usual
        for name, box in self.fields.items():
            if isinstance(box, forms.MultipleChoiceField):
                box.choices = [(code, service.name) for code, service in services.items()]
            else:
                box.widget.attrs["aria-label"] = box.label
            value = getattr(terms, name)
            self.initial[name] = sorted(value) if isinstance(value, frozenset) else value
        for provision, (question, answers) in QUESTIONS.items():
            keys = [*([USUAL] if usual else []), *answers]
            name, chosen = _name_choice(provision), self._find_answer(provision)
            self.fields[name] = forms.ChoiceField(label=question, choices=[(k, k) for k in keys])
            self.initial[name] = chosen
            for key in answers.keys() - {chosen}:
                self.initial.update(dict.fromkeys(answers[key].needs))

    def _find_answer(self, provision: str) -> str:
        """Gives the one that says what is stored."""
        if self._usual and not self.terms.gives(provision):
            return USUAL
        answers, given = QUESTIONS[provision][1], self.terms.given
        filled = (key for key, answer in answers.items() if any(map(given.get, answer.needs)))
        equal = (key for key, a in answers.items() if a.sets and a.sets.items() <= given.items())
        return [*filled, *equal, *answers][0]

    def clean(self) -> None:
        given: dict[str, Any] = {}
        for provision, (_, answers) in QUESTIONS.items():
            chosen = self.cleaned_data.get(_name_choice(provision))
            for key, answer in answers.items():
                if key == chosen:
                    given |= self._read(answer)
                else:
                    self._pass_over(answer, _name_choice(provision))
        terms = make_terms(given)
        if not terms.late_percent:
            terms = replace(terms, late_on=Base.UNPAID, late_takes=Takes.GREATER)
        unread = {name for names in PROVISIONS.values() for name in names if self._fails(names)}
        for name, problem in list_terms_problems(terms):
            if name not in unread:
                self.add_error(name, problem)
        self.terms = terms

    def _fails(self, names: Iterable[str]) -> bool:
        return not self.errors.keys().isdisjoint(names)

    def _read(self, answer: Answer) -> dict[str, Any]:
        typed = {name: self.cleaned_data.get(name) for name in answer.blanks}
        is_empty = answer.needs and all(typed[name] is None for name in answer.needs)
        if is_empty and not self._fails(answer.needs):
            blank = "one of these blanks" if len(answer.needs) > 1 else "this blank"
            self.add_error(answer.needs[0], f"Fill in {blank}, or choose another answer.")
        return {**answer.sets, **{name: value for name, value in typed.items() if value != ""}}

    def _pass_over(self, answer: Answer, choice: str) -> None:
        """Ignores an answer that is not chosen, unless only the choosing was forgotten."""
        for name in answer.blanks:
            self.errors.pop(name, None)
        for name in answer.needs:
            if self[name].data and name in self.changed_data and choice not in self.changed_data:
                self.add_error(name, "Choose this answer too, or clear its blank.")

    @property
    def questions(self) -> Iterator[dict[str, Any]]:
        for provision, (_, answers) in QUESTIONS.items():
            lines = {
                key: [self._lay_out(line) for line in (answer.sentence, *answer.details)]
                for key, answer in answers.items()
            }
            if self._usual:
                lines = {USUAL: [{"parts": [(self._say_usual(provision), None)]}], **lines}
            yield {"choice": self[_name_choice(provision)], "answers": lines}

    def _lay_out(self, line: str) -> dict[str, Any]:
        """Gives the words of a line, each with the box that follows it."""
        parts = [(words, name and self[name]) for words, name, _, _ in Formatter().parse(line)]
        boxes = [box for _, box in parts if isinstance(box, forms.BoundField)]
        if any(box.use_fieldset for box in boxes):
            return {"checks": boxes[0]} if len(self._services) > 1 else {}
        return {"parts": parts, "errors": [error for box in boxes for error in box.errors]}

    def _say_usual(self, provision: str) -> str:
        assert self._usual
        own = self._usual.without(*PROVISIONS.keys() - {provision})
        first = next(iter(QUESTIONS[provision][1].values()))
        said = " ".join(describe_terms(own, self._services)) or f"{first.sentence}."
        return f"As in the utility's own terms: {said}"


def _name_choice(provision: str) -> str:
    return f"{provision}_answer"
