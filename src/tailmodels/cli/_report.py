"""The HTML report: one file that needs no other."""

import base64
import hashlib
import importlib.metadata
import io
import os
import shutil
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from tailmodels.core._summary import facts_html, marked, table_html
from tailmodels.plotting._panels import close


def write_report(
    path: Path, sections: Sequence[Any], run: dict[str, Any], inputs: list[Path]
) -> None:
    """Write the whole report, or leave an existing one as it is."""
    import jinja2
    import matplotlib

    matplotlib.use("Agg")
    source = (resources.files(__package__) / "report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True).from_string(source)
    libraries = ", ".join(
        f"{name} {importlib.metadata.version(name)}" for name in ("numpy", "scipy", "pandas")
    )
    repeat = {
        "Command": run["command"],
        "Seed": str(run["seed"]),
        "Version": f"tailmodels {run['version']}, with {libraries}",
    }
    repeat |= {f"SHA-256 of {file.name}": _digest(file) for file in inputs}
    summaries = [section.summary for section in sections]
    common = [
        c
        for c in summaries[-1].caveats
        if len(summaries) > 1 and sum(c in s.caveats for s in summaries) > 1
    ]
    page = template.render(
        summaries=summaries,
        figures=[(s.summary.title, _png(s.model)) for s in sections if s.model is not None],
        common=common,
        repeat=repeat,
        facts_html=facts_html,
        marked=marked,
        table_html=table_html,
    )
    _replace(path.resolve(), page)


def is_report(path: Path) -> bool:
    """Whether a file is a report of any release, by its first line and its last heading."""
    with path.open("rb") as file:
        start = file.read(15)
        return (
            start == b"<!doctype html>" and b"<h2>Settings to repeat this analysis" in file.read()
        )


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _png(model: Any) -> str:
    figure, buffer = model.plot(), io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    close(figure)
    return base64.b64encode(buffer.getvalue()).decode()


def _replace(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
