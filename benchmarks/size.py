"""Lines of code by package, today and in the last release: python benchmarks/size.py.

Blank lines, comments and docstrings do not count.
"""

import ast
from collections import Counter
from pathlib import Path

import pandas as pd
from timing import source


def lines_of_code(text):
    lines = text.splitlines()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            lines[node.lineno - 1 : node.end_lineno] = [""] * (node.end_lineno - node.lineno + 1)
    return sum(bool(line.strip()) and not line.strip().startswith("#") for line in lines)


def by_package(folder):
    counts = Counter()
    for path in (root := Path(folder, "tailmodels")).rglob("*.py"):
        parents = path.relative_to(root).parts[:-1]
        package = "/".join(parents[: 2 if "models" in parents else 1]) or "top level"
        counts[package] += lines_of_code(path.read_text("utf-8"))
    return counts


if __name__ == "__main__":
    table = pd.DataFrame({"release": by_package(source(True)), "today": by_package(source(False))})
    table = table.fillna(0).astype(int).sort_index()
    table.loc["all"] = table.sum()
    print(table.to_string())
