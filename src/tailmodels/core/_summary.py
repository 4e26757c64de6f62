"""The result of ``summary()``, as text, HTML, a table or plain data."""

import collections
import html
import numbers
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, as_caveat, listing
from tailmodels.core._storable import storable

_WIDTH = 100
#: The most lines that a summary takes without its details.
_MOST_LINES = 80
#: What gives way, in turn, until a summary fits, and how many of it are kept at the least.
_CUTS = (
    ("facts", 20), ("rows", 50), ("tables", 2), ("rows", 12), ("facts", 8), ("notes", 0),
    ("rows", 5), ("facts", 0), ("tables", 1), ("warnings", 1),
)  # fmt: skip
_MOST_COLUMNS = 12


def _as_frames(tables: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    return {
        name: t if isinstance(t, pd.DataFrame) else pd.DataFrame(t) for name, t in tables.items()
    }


def _warnings_first(texts: Iterable[str]) -> list[Caveat]:
    return sorted(dict.fromkeys(map(as_caveat, texts)), key=lambda c: c.severity != "warning")


@storable
@attrs.frozen(repr=False, eq=False)
class Summary:
    """A conclusion, facts about the data, tables of results, and every caveat.

    It prints as text, and shows as HTML in a notebook.

    Parameters
    ----------
    title : str
        The heading.
    conclusion : str
        The answer, in a sentence or two.
    facts : dict
        Single values by name.
    tables : dict of pandas.DataFrame
        Tables by title, the main one first.
    caveats : list of str
        Each a ``Caveat``, or plain text for a note. Warnings are put first.
    main_tables : tuple of str
        The titles of the tables that hold the answer. By default the first.
    details : bool
        Whether everything is shown. If not, only the main tables are, within 80 lines, and the
        last line says what is left out. ``tables``, ``to_frame`` and ``to_dict`` hold everything.
    """

    title: str
    conclusion: str = attrs.field(default="", kw_only=True)
    facts: dict[str, Any] = attrs.field(factory=dict, kw_only=True)
    tables: dict[str, pd.DataFrame] = attrs.field(factory=dict, kw_only=True, converter=_as_frames)
    caveats: list[Caveat] = attrs.field(factory=list, kw_only=True, converter=_warnings_first)
    main_tables: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    details: bool = attrs.field(default=True, kw_only=True)

    @property
    def warnings(self) -> list[Caveat]:
        """The caveats on which the user should act."""
        return [c for c in map(as_caveat, self.caveats) if c.severity == "warning"]

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """A copy of one table.

        Parameters
        ----------
        table : str, optional
            Its title. By default the first, which is the main one.

        Returns
        -------
        pandas.DataFrame
            The table, or the facts if there is none.
        """
        if table is not None and table not in self.tables:
            raise ValueError(f"There is no table {table!r}. Choose from: {list(self.tables)}.")
        if not self.tables:
            return pd.Series(self.facts, name="value", dtype=object).to_frame()
        return self.tables[table or next(iter(self.tables))].copy()

    def to_dict(self) -> dict[str, Any]:
        """Everything as plain data that is valid in strict JSON.

        Returns
        -------
        dict
            The first five arguments, with None for missing values, and ``caveat_details``: the kind
            and severity of each caveat.
        """
        tables = {name: _flat(table).to_dict("records") for name, table in self.tables.items()}
        details = [{"kind": c.kind, "severity": c.severity} for c in map(as_caveat, self.caveats)]
        whole = attrs.asdict(
            self, recurse=False, filter=attrs.filters.exclude("main_tables", "details")
        )
        return plain(whole | {"tables": tables, "caveat_details": details})

    def to_html(self) -> str:
        """The summary for a web page.

        Returns
        -------
        str
            An HTML fragment in which all names and values are escaped.
        """
        shown, rest = self._shown()
        parts = [f"<h3>{html.escape(shown.title)}</h3>"]
        if shown.conclusion:
            parts.append(f"<p><strong>{html.escape(shown.conclusion)}</strong></p>")
        parts.append(facts_html(shown.facts))
        for name, table in shown.tables.items():
            parts += [f"<h4>{html.escape(name)}</h4>", table_html(table)]
        if shown.caveats:
            items = "".join(f"<li>{html.escape(marked(text))}</li>" for text in shown.caveats)
            parts.append(f"<h4>Caveats</h4><ul>{items}</ul>")
        if rest:
            parts.append(f"<p>{html.escape(rest)}</p>")
        # The classes stop a notebook from reading a `$` in a name as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _repr_html_(self) -> str:
        return self.to_html()

    def __repr__(self) -> str:
        return _text(*self._shown())

    def _shown(self) -> tuple["Summary", str]:
        """What is shown, and a sentence on what is not."""
        if self.details:
            return self, ""
        main, warned = main_tables(self), len(self.warnings)
        sizes = {
            "tables": len(main),
            "rows": max(map(len, main.values()), default=0),
            "facts": len(self.facts),
            "warnings": warned,
            "notes": len(self.caveats) - warned,
        }
        most = {part: min(size, _MOST_LINES) for part, size in sizes.items()}
        for part, least in _CUTS:
            while most[part] > least:
                shown = _shortened(self, most)
                if len(_text(*shown).splitlines()) <= _MOST_LINES:
                    return shown
                most[part] = max(least, most[part] * 4 // 5)
        return _shortened(self, most)


def main_tables(summary: Summary) -> dict[str, pd.DataFrame]:
    """The tables that hold a summary's answer."""
    titles = [title for title in summary.main_tables if title in summary.tables]
    return {title: summary.tables[title] for title in titles or list(summary.tables)[:1]}


def _shortened(whole: Summary, most: dict[str, int]) -> tuple[Summary, str]:
    """The answer with at most so many of each part, and a sentence on what is left out."""
    main = dict(list(main_tables(whole).items())[: most["tables"]])
    tables = {}
    for title, table in main.items():
        part = table.iloc[: most["rows"], :_MOST_COLUMNS]
        sizes = zip(part.shape, table.shape, ("rows", "columns"), strict=True)
        cut = " and ".join(f"{kept} of {size:,} {of}" for kept, size, of in sizes if kept < size)
        tables[f"{title} (the first {cut})" if cut else title] = part
    facts = {
        name: textwrap.shorten(text, 3 * _WIDTH) if len(text := show(fact)) > 3 * _WIDTH else fact
        for name, fact in list(whole.facts.items())[: most["facts"]]
    }
    warnings = whole.warnings
    notes = [c for c in map(as_caveat, whole.caveats) if c.severity != "warning"]
    caveats = _of_each_kind(warnings, most["warnings"]) + _of_each_kind(notes, most["notes"])
    counts = {"warnings": len(warnings), "notes": len(notes), "facts": len(whole.facts)}
    rest = [f"all {count} {part}" for part, count in counts.items() if count > most[part]]
    rest += [f'"{title}"' for title in whole.tables if title not in tables]
    shown = Summary(
        whole.title, conclusion=whole.conclusion, facts=facts, tables=tables, caveats=caveats
    )
    return shown, f"summary(details=True) shows {listing(rest)}." if rest else ""


def _of_each_kind(caveats: list[Caveat], count: int) -> list[Caveat]:
    """So many caveats, in their order. No kind has two before every kind has one."""
    seen: collections.Counter[str] = collections.Counter()
    turns = []
    for found in caveats:
        seen[found.kind] += 1
        turns.append(seen[found.kind])
    return [caveats[i] for i in sorted(np.argsort(turns, kind="stable")[:count])]


def _text(summary: Summary, closing: str) -> str:
    blocks = [f"{summary.title}\n{'=' * min(len(summary.title), _WIDTH)}"]
    if summary.conclusion:
        blocks[0] += "\n" + textwrap.fill(summary.conclusion, _WIDTH)
    if summary.facts:
        width = max(map(len, summary.facts)) + 2
        lines = [
            textwrap.fill(name.ljust(width) + show(value), _WIDTH, subsequent_indent=" " * width)
            for name, value in summary.facts.items()
        ]
        blocks.append("\n".join(lines))
    for name, table in summary.tables.items():
        blocks.append(f"{name}\n{'-' * len(name)}\n{_table_text(table)}")
    if summary.caveats:
        items = [
            textwrap.fill(f"- {marked(c)}", _WIDTH, subsequent_indent="  ") for c in summary.caveats
        ]
        blocks.append("\n".join(["Caveats\n-------", *items]))
    if closing:
        blocks.append(textwrap.fill(closing, _WIDTH))
    # A control character in a user's name must not reach their terminal.
    return "".join(c if c.isprintable() or c == "\n" else " " for c in "\n\n".join(blocks))


def marked(text: str) -> str:
    """A caveat as it is shown, with a warning marked as one."""
    return f"Warning: {text}" if as_caveat(text).severity == "warning" else str(text)


def show(value: Any) -> str:
    """A value as a person wants to read it: four significant digits, and a dash if missing."""
    if value is None or (np.ndim(value) == 0 and pd.isna(value)):
        return "-"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{value:,}" if abs(int(value)) >= 10_000 else str(value)  # a year has no comma
    if isinstance(value, float | np.floating):
        return f"{value:,.0f}" if 1e3 <= abs(float(value)) < 1e7 else f"{value:.4g}"
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return str(value)


def plain(value: Any) -> Any:
    """Nested data with only the types of strict JSON."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if isinstance(value, int) else show(value)


def facts_html(facts: dict[str, Any]) -> str:
    """Names and values as an escaped HTML table."""
    rows = (_cell("th", name) + _cell("td", show(value)) for name, value in facts.items())
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def table_html(table: pd.DataFrame) -> str:
    """A table as escaped HTML, with numbers to the right."""
    header, rows, numeric = _cells(table)

    def line(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(map(_cell, [tag] * len(cells), cells, numeric))}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"


def _cell(tag: str, text: str, numeric: bool = False) -> str:
    return f'<{tag} style="text-align:{"right" if numeric else "left"}">{html.escape(text)}</{tag}>'


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its index as leading columns."""
    names = [name or "name" for name in table.index.names]
    return table.rename_axis(names).reset_index(allow_duplicates=True)


def _cells(table: pd.DataFrame) -> tuple[list[str], list[list[str]], list[bool]]:
    flat = _flat(table)
    header = [str(name or "") for name in table.index.names] + [str(c) for c in table.columns]
    rows = [[show(value) for value in row] for row in flat.itertuples(index=False)]
    return header, rows, [dtype.kind in "fiu" for dtype in flat.dtypes]


def _table_text(table: pd.DataFrame) -> str:
    header, rows, numeric = _cells(table)
    if not rows:
        return "(none)"
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    aligned = (
        [c.rjust(w) if n else c.ljust(w) for c, w, n in zip(row, widths, numeric, strict=True)]
        for row in [header, *rows]
    )
    return "\n".join("  ".join(row).rstrip() for row in aligned)
