"""The limits of size, and the refusal of a layout that we do not know."""

from tailmodels.core._errors import DataError

#: The most bytes that a file may hold, before and after decompression.
MAX_BYTES = 128 * 2**20
MAX_CELLS = 30_000_000

PASS_A_SERIES = (
    "Save it as CSV with one column of dates and one of values, or load it yourself and pass a "
    "pandas Series to the model: pd.Series(values, index=pd.to_datetime(dates))."
)
SET_ENCODING = "If it is text in neither Unicode nor Windows-1252, set `encoding` (--encoding)."


def unknown_layout(cause: str) -> DataError:
    """The error for a file that may be sound, but that we cannot read."""
    return DataError(f"The layout of this file is unknown: {cause}. {PASS_A_SERIES}")


def check_size(size: int) -> None:
    """Refuse more bytes than the limit."""
    if size > MAX_BYTES:
        raise DataError(
            f"The file is too large: the limit is {MAX_BYTES // 2**20} MiB, decompressed too. "
            "Split it, or load it with pandas."
        )
