"""From any container to a checked table or record: labels, dates, calendars, steps and grids."""

from tailmodels.records._inputs import pseudo_observations
from tailmodels.records._sampling import events_per_year

__all__ = ["events_per_year", "pseudo_observations"]
