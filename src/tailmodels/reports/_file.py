"""The file of a report. It replaces only another report, and only once it is whole."""

import os
import shutil
from pathlib import Path


def is_report(path: Path) -> bool:
    """Whether a file is a report of any release, by its first line and one of its headings."""
    with path.open("rb") as file:
        start = file.read(15)
        return (
            start == b"<!doctype html>" and b"<h2>Settings to repeat this analysis" in file.read()
        )


def check_destination(path: Path) -> None:
    """Raise an ``OSError`` unless a report can be put here with no loss."""
    if not path.resolve().parent.is_dir():
        raise FileNotFoundError(f"The folder of the report, {path.parent}, does not exist.")
    if path.exists() and not path.is_file():
        raise FileExistsError(f"The report {path} must be an ordinary file.")
    if path.exists() and path.stat().st_size and not is_report(path):
        raise FileExistsError(
            f"The report would overwrite {path}, which is not a report. Give another name."
        )


def save(path: Path, page: str) -> None:
    """Write the whole page, or leave what is there as it is."""
    check_destination(path)
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("x", encoding="utf-8", errors="replace") as file:
            file.write(page)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
