"""From bytes to text."""

import codecs
import re

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import DataError
from tailmodels.io._refusals import unknown_layout

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode(content: bytes, encoding: str | None) -> str:
    """The text, without byte-order marks."""
    chosen = encoding or _marked_encoding(content)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise ValueError(f"There is no text encoding {encoding!r}.") from None
    except UnicodeError:
        if chosen:
            raise DataError(
                f"The file is not valid {chosen}. Set `encoding` (--encoding)."
            ) from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        caveat(
            "The file is not UTF-8 and was read as Windows-1252. If names look wrong, set "
            "`encoding`.",
            None,
            kind="assumption",
        )
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise unknown_layout("it is not a text file")
    if "\xa0" in text:  # a space that does not break is a space, unless it sets off thousands
        text = re.sub(r"(?<!\d)\xa0|\xa0(?!\d{3}\b)", " ", text)
    return text.replace("\ufeff", "")


def _marked_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:2000]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) > 0:
            return name
    return None
