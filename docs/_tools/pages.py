"""Read a page of the manual as a notebook, so that its output and figures are made by the build.

Each ``python`` block is a cell. An ``sh`` block after ``<!-- run -->`` is a tailmodels command,
whose output is shown below it.
"""

import re

from nbformat import v4

BLOCK = re.compile(
    r"^```python\n(.*?)^```\n|^<!-- run -->\n(```sh\ntailmodels (.*?)\n```\n)", re.S | re.M
)
SETUP = """
%matplotlib inline
import os, shlex, tempfile, warnings
warnings.formatwarning = lambda text, category, *_: f"{category.__name__}: {text}\\n"
_folder = tempfile.TemporaryDirectory()
os.chdir(_folder.name)
"""
COMMAND = "from tailmodels.cli import main\nassert main(shlex.split({!r})) == 0"


def read(text):
    cells, start = [], 0
    for found in BLOCK.finditer(text):
        code, shell, arguments = found.groups()
        cells.append(v4.new_markdown_cell(text[start : found.start()] + (shell or "")))
        hidden = {"tags": ["remove-input"] if shell else []}
        cells.append(v4.new_code_cell(code or COMMAND.format(arguments), metadata=hidden))
        start = found.end()
    if cells:
        cells.insert(1, v4.new_code_cell(SETUP, metadata={"tags": ["remove-cell"]}))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "mystnb": {"execution_mode": "force" if cells else "off"}}
    return v4.new_notebook(cells=[*cells, v4.new_markdown_cell(text[start:])], metadata=metadata)
