"""The page of a report: the answers first, and long tables last."""

import collections
import importlib.metadata
from collections.abc import Sequence
from importlib import resources
from typing import Any, NamedTuple

import pandas as pd

from tailmodels._version import __version__
from tailmodels.core._summary import Summary, facts_html, main_tables, marked, table_html
from tailmodels.core._types import Data
from tailmodels.reports._figures import images

#: The most rows of a table that does not go to the end.
_SHORT = 25
#: A report is read by people who have not read the manual.
_HEADINGS = {
    "period": "Return period",
    "return_level": "Best estimate",
    "design_level": "Level to design for",
    "low": "Lower limit",
    "high": "Upper limit",
}


class Illustrated(NamedTuple):
    """A summary, and the model whose figures go with it, if any."""

    summary: Summary
    model: Any


def page(results: Sequence[Illustrated], title: str, periods: Data, repeat: dict[str, Any]) -> str:
    """The HTML of a report."""
    import jinja2

    source = (resources.files(__package__) / "report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True).from_string(source)
    libraries = ", ".join(
        f"{name} {importlib.metadata.version(name)}" for name in ("numpy", "scipy", "pandas")
    )
    counts = collections.Counter(found for summary, _ in results for found in summary.caveats)
    return template.render(
        title=title,
        sections=[_section(summary, model, periods) for summary, model in results],
        warnings=len({found for summary, _ in results for found in summary.warnings}),
        common=[found for found, count in counts.items() if count > 1],
        repeat=repeat | {"Version": f"tailmodels {__version__}, with {libraries}"},
        facts_html=facts_html,
        marked=marked,
    )


def _section(summary: Summary, model: Any, periods: Data) -> dict[str, Any]:
    main = main_tables(summary)
    tables: dict[str, dict[str, str]] = {"main": {}, "further": {}, "long": {}}
    for name, table in (main | summary.tables).items():
        place = "long" if len(table) > _SHORT else "main" if name in main else "further"
        tables[place][name] = table_html(_with_headings(table))
    return {"summary": summary, "images": images(model, periods), **tables}


def _with_headings(table: pd.DataFrame) -> pd.DataFrame:
    if "return_level" not in table.columns:
        return table
    names = [_HEADINGS.get(str(name), name) for name in table.index.names]
    return table.rename(columns=_HEADINGS).rename_axis(names)
