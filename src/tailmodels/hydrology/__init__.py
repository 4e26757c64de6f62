"""Events and annual extremes from records, hydrographs and base flow."""

from tailmodels.hydrology._annual import annual_extremes
from tailmodels.hydrology._compound import compound_events
from tailmodels.hydrology._durations import duration_maxima
from tailmodels.hydrology._floods import annual_floods, flood_events
from tailmodels.hydrology._hydrographs import (
    base_flow_index,
    design_hydrograph,
    flood_durations,
    normalised_hydrographs,
)

__all__ = [
    "annual_extremes",
    "annual_floods",
    "base_flow_index",
    "compound_events",
    "design_hydrograph",
    "duration_maxima",
    "flood_durations",
    "flood_events",
    "normalised_hydrographs",
]
