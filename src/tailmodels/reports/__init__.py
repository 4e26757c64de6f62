"""A report of any fitted models, as one HTML file."""

from tailmodels.reports._report import write_report

__all__ = ["write_report"]
