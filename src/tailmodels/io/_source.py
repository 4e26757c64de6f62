"""An opened file, as every layout sees it."""

import math
import os
import re
from functools import cached_property
from typing import Self

import attrs
import charset_normalizer

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import DataError
from tailmodels.io._archives import ZIP, unpacked
from tailmodels.io._refusals import SET_ENCODING, unknown_layout
from tailmodels.io._rows import find_delimiter, split_rows
from tailmodels.io._table import Row
from tailmodels.io._workbook import workbook_rows

NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
#: With more to choose from, "m³/s" is often read in another alphabet.
_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_OTHER_BINARIES = {
    rb"%PDF": "a PDF document",
    rb"PAR1": "Parquet",
    rb"SQLite format": "an SQLite database",
    rb"GRIB.{0,4}[\x00-\x02]": "GRIB",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\x00 ]": "an archive, but not gzip or zip",
}
_OTHER_TEXTS = {
    r'\[?\s*\{\s*"|\[\s*\[': "JSON",
    r"<(!doctype html|html)": "a web page, perhaps a server's error message",
    r"<\?xml|<[\w:]+ xmlns": "XML",
}
#: A header of the USGS, after a program wrote its names as words.
_IN_WORDS = re.compile(
    r'^"?(agency cd"?[\t,;]|time series id"?[\t,;].*parameter code).*', re.I | re.M
)


@attrs.define(slots=False)
class Source:
    """A file's content as bytes, as text and as rows of cells."""

    content: bytes
    text: str = ""
    workbook: list[Row] | None = None
    #: What is wrong with the file, whether or not it can be read.
    defect: str | None = None
    #: The delimiter of the rows that were last asked for.
    delimiter: str = "\t"
    #: Whether one series is wanted. Then years may serve as dates, and no places may be pooled.
    one_series: bool = False
    keeps_flagged: bool = False
    #: The user's own codes for a missing value.
    missing: tuple[str, ...] = ()
    #: The column that is asked for, and whether as annual peaks. None leaves either to the file.
    column: str | None = None
    peaks: bool | None = None

    @classmethod
    def open(cls, path: str | os.PathLike[str], encoding: str | None, sheet: str | None) -> Self:
        """Unpack and decode a file, or refuse a kind of file that we do not read."""
        content, sheet = unpacked(path, sheet)
        if sheet is not None and not content.startswith(ZIP):
            raise DataError(f"The file has no sheets, so none named {sheet!r}. Leave `sheet` out.")
        if content.startswith(NETCDF):
            return cls(content)
        if content.startswith(ZIP):
            rows, defect = workbook_rows(content, sheet)
            text = "\n".join("\t".join(row).replace("\n", " ") for row in rows)
            return cls(content, text, rows, defect)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise DataError("This is an old xls or a protected workbook. Save it as xlsx or CSV.")
        for start, kind in _OTHER_BINARIES.items():
            if re.match(start, content, re.S):
                raise unknown_layout(f"it is {kind}")
        text = _tidied(_decoded(content, encoding))
        for opening, kind in _OTHER_TEXTS.items():
            if re.match(opening, text[:1000].lstrip(), re.I):
                raise unknown_layout(f"it is {kind}")
        if header := _IN_WORDS.search(text, 0, 20_000):
            text = text.replace(header[0], re.sub(r"(?<=\w) (?=\w)", "_", header[0].lower()))
        return cls(content, text)

    @cached_property
    def lines(self) -> list[str]:
        """The lines of the text."""
        return self.text.split("\n")

    @cached_property
    def head(self) -> str:
        """As much of the text as any layout needs to be recognised: some way past the comments."""
        first = re.search(r"^[^#\n]", self.text, re.M)
        return self.text[: (first.start() if first else 0) + 20_000]

    def rows(self, delimiter: str | None = None) -> list[Row]:
        """A row of cells for each line.

        A layout gives the character that it found after a name in its header, as a file that was
        saved again may have another than the agency's. A space stands for any white space.
        """
        if self.workbook is not None:
            return self.workbook
        lines = self.lines
        if stated := re.fullmatch(r'"?sep=(.)"?', lines[0], re.I):
            lines, delimiter = ["", *lines[1:]], stated[1]
        elif delimiter == " " and '"' not in self.text:
            self.delimiter = delimiter
            return [line.split() for line in lines]
        self.delimiter = delimiter or find_delimiter(lines)
        return split_rows(lines, self.delimiter)

    def delimiter_after(self, name: str) -> str | None:
        """The delimiter that follows the first cell to match ``name``, if the file has one."""
        found = re.search(rf'(?:{name})"?(?: *([\t,;|])| )', self.head)
        return found and (found[1] or " ")


def _decoded(content: bytes, encoding: str | None) -> str:
    if encoding:
        try:
            return content.decode(encoding)
        except LookupError:
            raise ValueError(f"There is no text encoding {encoding!r}.") from None
        except UnicodeError:
            raise DataError(f"The file is not valid {encoding}. {SET_ENCODING}") from None
    # Numbers and symbols look like noise beside prose, so no reading is rejected as too noisy.
    found = charset_normalizer.from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False
    ).best()
    if found is None:
        raise DataError(f"The file is not a text file that we can read. {SET_ENCODING}")
    if found.encoding == "cp1252":
        text = "The file was read as Windows-1252. If names look wrong, set `encoding`."
        caveat(text, None, kind="assumption")
    return str(found)


def _tidied(text: str) -> str:
    """The text with plain spaces and line ends, and without padding and byte-order marks."""
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise unknown_layout("it is not a text file")
    if "\xa0" in text:  # a space that does not break is a space, unless it sets off thousands
        text = re.sub(r"(?<!\d)\xa0|\xa0(?!\d{3}\b)", " ", text)
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
