"""From a file to its bytes, through gzip and zip, within the limit of size."""

import gzip
import io
import os
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from tailmodels.core._caveats import caveat, listing
from tailmodels.core._errors import DataError
from tailmodels.io._refusals import check_size, unknown_layout

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_MAX_NESTING = 3
_PAPERWORK = re.compile(r"(read.?me|licen[cs]e|disclaimer|terms).*|.*\.(pdf|html?|md|docx?)", re.I)


def unpacked(path: str | os.PathLike[str], sheet: str | None) -> tuple[bytes, str | None]:
    """A file's content, and ``sheet`` unless it named a member. A workbook stays packed."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"`path` must be the name of a file, not a {type(path).__name__}.")
    with Path(path).expanduser().open("rb") as file:
        check_size(os.fstat(file.fileno()).st_size)
        content = _read_within_limit(file)
    for _ in range(_MAX_NESTING + 1):
        if content.startswith(b"\x1f\x8b"):
            content = _gunzipped(content)
        elif content.startswith(ZIP) and (member := _member(content, sheet)):
            content, sheet = member
        else:
            return content, sheet
    raise DataError(f"The file nests more than {_MAX_NESTING} archives. Unpack it first.")


def _read_within_limit(file: IO[bytes] | gzip.GzipFile) -> bytes:
    content = bytearray()
    while block := file.read(2**20):
        content += block
        check_size(len(content))
    return bytes(content)


def _gunzipped(content: bytes) -> bytes:
    try:
        return _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)))
    except (OSError, EOFError, zlib.error) as error:
        raise DataError(f"The gzip file is damaged ({error}). Download it again.") from None


def _member(content: bytes, sheet: str | None) -> tuple[bytes, str | None] | None:
    """The one file of data in a zip archive, and what is left of ``sheet``. None for a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names, members = archive.namelist(), archive.infolist()
            if any(member.flag_bits & 1 for member in members):
                raise DataError("The zip file needs a password. Unpack it first.")
            # Only these methods can be expanded a block at a time, and so within the limit.
            if {m.compress_type for m in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                raise DataError("The zip file uses an unusual compression. Unpack it first.")
            if "[Content_Types].xml" in names:
                check_size(sum(member.file_size for member in members))
                return None
            if "mimetype" in names:
                raise unknown_layout("it is an OpenDocument file")
            name, sheet = _chosen(names, sheet)
            check_size(archive.getinfo(name).file_size)
            with archive.open(name) as file:
                return _read_within_limit(file), sheet
    except DataError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError) as error:
        raise DataError(f"The zip or xlsx file is damaged ({error}). Fetch it again.") from None


def _chosen(names: list[str], sheet: str | None) -> tuple[str, str | None]:
    files = [
        name
        for name in names
        if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
    ]
    asked = [name for name in files if sheet in (name, PurePosixPath(name).name)]
    if len(asked) == 1:
        return asked[0], None
    data = [name for name in files if not _PAPERWORK.fullmatch(PurePosixPath(name).name)] or files
    if not data:
        raise DataError("The zip file is empty: it holds no data.")
    if len(data) > 1:
        raise DataError(
            f"The zip file holds several files: {listing(map(repr, data))}. Choose one with "
            "`sheet` (--sheet)."
        )
    if sheet is not None and not data[0].lower().endswith((".xlsx", ".xlsm", ".zip")):
        raise DataError(f"The zip file holds no {sheet!r}, only {data[0]!r}. Leave `sheet` out.")
    if len(files) > 1:
        caveat(f"Of the zip file's members, {data[0]!r} was read.", None, kind="assumption")
    return data[0], sheet
