from ..data.answer import Answer, Point
from ..data.standard_form import StandardForm

def with_least_multipliers(given: StandardForm, answer: Answer) -> Point | None: ...
