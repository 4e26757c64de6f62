"""A record cut at a threshold: what the checks, plots and scores of a threshold model look at."""

import attrs
import pandas as pd

from tailmodels.core._types import Floats, Ints
from tailmodels.hydrology._years import complete_peaks
from tailmodels.records._record import Record


@attrs.frozen(eq=False)
class Exceedances:
    """A record, its threshold, and the clusters of values above it."""

    record: Record
    threshold: float
    #: The steps without an exceedance that end a cluster, or 0 if the data are peaks alone.
    run: int
    #: The observed years.
    years: float
    #: Where in the record each cluster has its largest value.
    peak_positions: Ints

    @property
    def has_record(self) -> bool:
        """Whether the data were a record, and not peaks alone."""
        return self.run > 0

    @property
    def per_year(self) -> float:
        """The observed steps a year."""
        return self.record.n_observed / self.years

    @property
    def values(self) -> Floats:
        """Every value above the threshold."""
        return self.record.values[self.record.values > self.threshold]

    @property
    def peaks(self) -> Floats:
        """The largest value of each cluster."""
        return self.record.values[self.peak_positions]

    def annual_maxima(self) -> pd.Series:
        """The maxima of the water years that are at least 90% observed."""
        record = self.record
        if not self.has_record:
            return pd.Series(index=pd.Index([], int, name="year"), dtype=float, name=record.name)
        peaks = complete_peaks(record)
        return pd.Series(record.values[peaks], peaks.index, name=record.name)
