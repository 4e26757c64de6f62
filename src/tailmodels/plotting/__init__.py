"""Drawing from arrays and tables, and the ``plot`` method of every object."""

from tailmodels.plotting._panels import Plottable

__all__ = ["Plottable"]
