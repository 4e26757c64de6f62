"""Reading files as agencies and spreadsheets write them."""

from tailmodels.io._read import read_peaks, read_series, read_table

__all__ = ["read_peaks", "read_series", "read_table"]
