"""From a joint model to a design: the levels of a function of its events, or those events."""

from collections.abc import Callable
from typing import Literal

import numpy as np
import pandas as pd

from tailmodels.core._caveats import gathered, gathering
from tailmodels.core._docs import documented
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_choice
from tailmodels.core._types import Data, RandomState
from tailmodels.models.joint._limits import check_limit, check_rows
from tailmodels.models.joint._response import JointResponse
from tailmodels.models.joint._simulation import EventSource
from tailmodels.models.joint._totals import TotalResponse


@documented
class Responding(EventSource):
    """Gives ``response`` and ``event_set`` to whatever can simulate its events."""

    def response(
        self,
        function: Callable[[pd.DataFrame], Data],
        random_state: RandomState = None,
        *,
        per_year: Literal["max", "sum"] = "max",
        name: str | None = None,
        unit: str | None = None,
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
        per_year : {"max", "sum"}
            Whether a year is judged by its largest value, or by their total, as of losses.
        %(response_name)s

        Returns
        -------
        JointResponse
            The four methods on levels for that number's annual maximum, and its design events;
            or for its yearly total.
        """
        check_choice("per_year", per_year, ["max", "sum"])
        # Where each year has one event, that is its total too.
        adds = per_year == "sum" and not gathered(self._simulation)[0].annual
        kind = TotalResponse if adds else JointResponse
        return kind(self, function, random_state, name=name, unit=unit)

    def event_set(self, n: int, random_state: RandomState = None) -> pd.DataFrame:
        """Events with their yearly rates, for a model that runs outside Python.

        Most are rare ones. A level of any result is passed as often as the rates of the events
        that pass it add up to. That is a best estimate, without the error of the fit. For a
        series the rates are those of storms, each of which is represented by its peak.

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
        with gathering(), np.errstate(all="ignore"):
            simulation = self._simulation()
            check_limit(len(simulation.names), "an event set")
            check_rows(n, len(simulation.names), minimum=10)
            events = simulation.events(n, np.random.default_rng(random_state))
        if "rate" in simulation.names:
            raise DataError("A variable is named 'rate', as the events' own column is. Rename it.")
        storms = simulation.storms
        rates = events.rates if storms is None else storms.event_rates(events.chances, events.rates)
        values = np.fmax(events.values, simulation.floors)
        return pd.DataFrame(values, columns=simulation.names).assign(rate=rates)
