"""Design levels on a grid beside the last release, and trends on a grid beside a loop."""

import numpy as np
import pandas as pd
from timing import Elsewhere, Task, python, within

import tailmodels as tm

DESIGN = """
import time, tailmodels as tm
model = tm.SitewiseModel("gev").fit(tm.GEVMargin(100, 30, 0.1).sample(600_000, 0).reshape(60, -1))
start = time.process_time()
model.design_level(100)
print(time.process_time() - start)
"""


def grids():
    """Work on 10,000 cells of 60 years."""

    def design(release):
        return lambda: Elsewhere(float(python("-W", "ignore", "-c", DESIGN, release=release)))

    yield Task(
        "Design levels of 10,000 cells", design(False), {"the last release": design(True)}, 1 / 1.1
    )
    years = pd.Index(range(1961, 2021), name="year")
    steady = tm.GEVMargin(100, 30, 0.1).sample(600_000, 0).reshape(60, -1)
    table = pd.DataFrame(steady + np.linspace(0, 30, 60)[:, None], years)
    model = tm.CovariateModel("gev", {"loc": "year"})
    yield Task(
        "Trends in 10,000 cells",
        lambda: tm.SitewiseModel(model).fit(table).loglik_[:100].to_numpy(),
        {
            "a loop of CovariateModel": lambda: [
                model.fit(years, table[j]).loglik_ for j in range(100)
            ]
        },
        20,
        within(1e-5),
        10_000 / 100,
    )
