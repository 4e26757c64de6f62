"""What is known of a variable before its values are seen: its tail, and whether its zero is true.

Nothing here looks at values, so no unit or datum can change it. The priors were chosen by the score
of design levels in years that they never saw; see docs/validation/priors.md.
"""

import re
from typing import Any

import attrs

from tailmodels.core._docs import share
from tailmodels.core._settings import check_choice

share("""
[variable]
variable : {"flow", "rain", "level", "temperature", "wind"}, optional
    What was measured, which chooses the default prior. By default the one that a declared unit
    leaves in no doubt. Otherwise the prior errs on the safe side for all of them.
""")


@attrs.frozen
class Variable:
    """One kind of measurement."""

    #: None if it is not known.
    name: str | None
    #: The mean and standard deviation of the shape of its annual maxima, and of its excesses.
    maxima: tuple[float, float]
    excesses: tuple[float, float]
    #: Whether 0 means none of it, so that ratios have a meaning and a zero is a dry year.
    true_zero: bool

    @property
    def may_be_flow(self) -> bool:
        return self.name in (None, "flow")


VARIABLES = {
    row.name: row
    for row in (
        Variable("flow", (0.07, 0.15), (0.1, 0.2), true_zero=True),
        Variable("rain", (0.1, 0.1), (0.05, 0.15), true_zero=True),
        Variable("level", (-0.05, 0.2), (-0.05, 0.2), true_zero=False),
        Variable("temperature", (-0.05, 0.2), (-0.15, 0.15), true_zero=False),
        Variable("wind", (-0.15, 0.15), (-0.15, 0.15), true_zero=True),
    )
    if row.name
}
#: The tail of floods is the heaviest, so their priors err on the safe side for any variable.
GENERAL = attrs.evolve(VARIABLES["flow"], name=None)
#: Metres may measure a stage, a wave or snow. The tail is in doubt, and zero may be a datum.
_LENGTH = attrs.evolve(GENERAL, true_zero=False)

_SECOND, _METRES = r"( ?/ ?s(ec)?|[ .]s(\^|\*\*)?-1)", r"(c?m|ft|feet|(centi)?met(er|re)s?)"
_UNITS = {
    rf"(m|ft)(\^|\*\*)?[3³]{_SECOND}|l{_SECOND}|ml ?/ ?d(ay)?|cfs|cms|cumecs?": VARIABLES["flow"],
    rf"{_METRES}[ +]?(above .+|a?od|a?m?sl|nap|nh?n|ahd|n[ag]vd ?\d*|ü\. ?\w+)": VARIABLES["level"],
    r"(°|º|deg(rees?)?[ _]?) ?[cfk]|k|kelvin|(degrees?[ _])?(celsius|fahrenheit)": VARIABLES[
        "temperature"
    ],
    rf"m{_SECOND}|km ?/ ?h|km h-1|kph|mph|kn(ots?)?|kts?": VARIABLES["wind"],
    _METRES: _LENGTH,
}


def variable_of(name: Any, *units: str | None) -> Variable:
    """The variable of this name, or else the one that all the declared units point to."""
    if isinstance(name, str) and name in VARIABLES:
        return VARIABLES[name]
    found = {_variable_of_unit(unit or "") for unit in set(units)}
    return found.pop() if len(found) == 1 else GENERAL


def check_variable(name: Any) -> None:
    """Refuse a ``variable`` that has no row."""
    check_choice("variable", name, [None, *VARIABLES])


def _variable_of_unit(unit: str) -> Variable:
    matching = (row for form, row in _UNITS.items() if re.fullmatch(form, unit.strip(), re.I))
    return next(matching, GENERAL)
