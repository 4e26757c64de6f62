"""Write the API reference's pages from the packages' own lists of names."""

import importlib

TOPICS = {
    "Models": ["models"],
    "Margins": ["margins"],
    "Copulas": ["copulas"],
    "Estimators and tests": ["estimators", "dependence_tests"],
    "Records, files and reports": ["records", "hydrology", "io", "reports"],
    "Base classes, caveats and errors": ["core", "inference", "plotting"],
    "Example data, studies and checks": ["datasets", "studies", "testing", "storage"],
}
OWN_NAMESPACE = TOPICS["Example data, studies and checks"]


def write(folder):
    folder.mkdir(exist_ok=True)
    for number, (title, packages) in enumerate(TOPICS.items()):
        names = [
            f"   {package}.{name}" if package in OWN_NAMESPACE else f"   {name}"
            for package in packages
            for name in sorted(importlib.import_module(f"tailmodels.{package}").__all__)
        ]
        head = [title, "=" * len(title), "", ".. currentmodule:: tailmodels", ""]
        table = [".. autosummary::", "   :toctree: names", "   :nosignatures:", ""]
        (folder / f"topic{number}.rst").write_text("\n".join(head + table + names) + "\n")
