"""Imports run one way: down the layers of pyproject.toml, and never in a circle."""

import ast
import graphlib
import tomllib

from tests.sources import ROOT

SOURCE = ROOT / "src"
TREES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in (SOURCE / "tailmodels").rglob("*.py")
}
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
LAYERS = SETTINGS["tool"]["importlinter"]["contracts"][0]["layers"]
DEPTH = {name.strip(): depth for depth, row in enumerate(LAYERS) for name in row.split("|")}
DEPTH |= {"__main__": -1, "_version": len(LAYERS), "_moved": len(LAYERS)}


def imports(node):
    """The package's modules that a tree imports, inside functions and for annotations too."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names if alias.name in TREES)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "Imports are absolute."
        for alias in node.names if node.module in TREES else ():
            yield name if (name := f"{node.module}.{alias.name}") in TREES else node.module
    else:
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def test_a_package_imports_only_from_the_layers_beneath_it():
    upward = []
    for module in TREES.keys() - {"tailmodels"}:
        for other in imports(TREES[module]):
            a, b = module.split(".")[1], [*other.split("."), "__main__"][1]
            if a != b and DEPTH[b] <= DEPTH[a]:
                upward.append(f"{module} imports {other}")
    assert not upward


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set(imports(tree)) for module, tree in TREES.items()}
    order = list(graphlib.TopologicalSorter(graph).static_order())  # which raises on a circle
    assert order.index("tailmodels.core._storable") < order.index("tailmodels.storage")


def test_only_the_ways_in_import_by_a_computed_name():
    computing = {
        module
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if getattr(node, "attr", getattr(node, "id", "")) in ("import_module", "__import__")
    }
    allowed = {"tailmodels", "tailmodels._moved", "tailmodels.cli._main"}
    assert computing <= allowed
