"""From a joint model to a design: the law of a function of its events, or the events themselves."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, gathering, report
from tailmodels.core._docs import documented
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_count
from tailmodels.core._types import Data, RandomState
from tailmodels.models.joint._events import EventDistribution, Versions
from tailmodels.models.joint._response import JointResponse
from tailmodels.models.joint._simulation import Simulation


@documented
class Responding:
    """Gives a joint model ``response`` and ``event_set``. The model writes ``_event_law``."""

    def response(
        self, function: Callable[[pd.DataFrame], Data], random_state: RandomState = None
    ) -> JointResponse:
        """The levels of a number that depends on the variables, such as a reservoir's outflow.

        The function meets about 160,000 events, most of them from the tail, in a few calls. Where
        that is too costly, see ``event_set``.

        Parameters
        ----------
        function : callable
            From a DataFrame of events, with the data's columns, to one number a row. Large
            numbers are the dangerous ones.
        %(random_state)s

        Returns
        -------
        JointResponse
            The four methods on levels for that number's annual maximum, and its design events.
        """
        return JointResponse(self, function, random_state)

    def event_set(self, n: int, random_state: RandomState = None) -> pd.DataFrame:
        """Events with their yearly rates, for a model that runs outside Python.

        Most are rare ones. A level of any result is passed as often as the rates of the events
        that pass it add up to. That is a best estimate, without the error of the fit.

        Parameters
        ----------
        n : int
            The number of events, at least 10.
        %(random_state)s

        Returns
        -------
        pandas.DataFrame
            The data's columns and ``rate``, in events a year.
        """
        check_count("n", n, minimum=10)
        model = self._of_events()
        with gathering(), np.errstate(all="ignore"):
            events = model._simulation().events(n, np.random.default_rng(random_state))
        if "rate" in (names := model._event_names()):
            raise DataError("A variable is named 'rate', as the events' own column is. Rename it.")
        return pd.DataFrame(events.values, columns=names).assign(rate=events.rates)

    def _event_law(self) -> EventDistribution:
        raise NotImplementedError

    def _of_events(self) -> Any:
        """The joint model whose events stand for this object's."""
        return self

    def _event_versions(
        self, law: EventDistribution
    ) -> Callable[[np.random.Generator], Versions] | None:
        return law.versions

    def _event_caveats(self) -> list[Caveat]:
        return vars(self).get("caveats_", [])

    def _event_names(self: Any) -> list[Any]:
        return self.names_

    def _simulation(self: Any) -> Simulation:
        law = self._event_law()
        if not self.is_fitted:
            return Simulation(law, np.full(len(law.reach), -np.inf), 0.0, False)
        report(text for text in self._year_caveats() if text not in self.caveats_)
        least = self._table.values.min(axis=0)
        floors = np.where(least >= 0, least / 100, -np.inf)
        picked = self._sampling.kind == "peaks"
        return Simulation(law, floors, self._sampling.per_year / self.n_, picked)
