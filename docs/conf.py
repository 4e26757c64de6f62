"""Sphinx settings. Build with: sphinx-build -W docs site"""

import importlib
import sys
from pathlib import Path

import tailmodels

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE / "_tools"))
importlib.import_module("api").write(HERE / "api")

project = "tailmodels"
release = tailmodels.__version__
author = "The tailmodels developers"
copyright = f"2026, {author}"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]
html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["output.css"]
myst_heading_anchors = 3
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
nb_custom_formats = {".md": "pages.read"}
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_merge_streams = True
