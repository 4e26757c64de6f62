"""The figures of the pages in docs/validation: python benchmarks/accuracy.py [PART ...].

Each file in benchmarks/validation lists its parts in ``PARTS``. A part returns a table.
"""

import importlib
import sys
import time
import warnings
from pathlib import Path

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    pages = sorted((Path(__file__).parent / "validation").glob("*.py"))
    modules = [importlib.import_module(f"validation.{page.stem}") for page in pages]
    by_name = {part.__name__: part for module in modules for part in module.PARTS}
    for name in sys.argv[1:] or by_name:
        start = time.perf_counter()
        table = by_name[name]().round(3).to_string()
        print(
            f"{by_name[name].__doc__}\n{table}\n({time.perf_counter() - start:.0f} s)\n", flush=True
        )
