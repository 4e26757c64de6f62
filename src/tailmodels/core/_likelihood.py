"""Maximum likelihood, and what a user is told when it goes wrong."""

import attrs

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import ConvergenceWarning, DataError
from tailmodels.core._types import Floats
from tailmodels.numerics._optimise import NoFiniteStart, Optimum, Search

__all__ = ["Likelihood", "Optimum", "report_optimum"]


@attrs.frozen
class Likelihood(Search):
    """A log-likelihood over named parameters, ready to be maximised."""

    def maximise(self, starts: Floats, attempts: int = 3) -> Optimum:
        """Search from the most likely few of ``starts``, whose rows are parameter values."""
        try:
            return super().maximise(starts, attempts)
        except NoFiniteStart:
            raise DataError(
                "The data are impossible under every parameter value tried. "
                "Check the fixed parameters against the range of the data."
            ) from None


def report_optimum(optimum: Optimum, owner: str) -> None:
    """Warn if the optimum is doubtful."""
    for name in optimum.cut_short:
        caveat(
            f"The fit of {owner} stopped at the limit of its search, {name} = "
            f"{optimum.values[name]:.4g}. Fix `{name}`, or try another family or method.",
            ConvergenceWarning,
        )
    if not optimum.converged and not optimum.cut_short:
        caveat(
            f"The fit of {owner} did not reach a clear optimum. "
            "Fix a parameter, or try a simpler family or another method.",
            ConvergenceWarning,
        )
