"""``write_report``: fitted models as one page that can be handed in."""

import os
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tailmodels.core._component import Component
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data
from tailmodels.plotting._panels import takes
from tailmodels.records._inputs import as_periods
from tailmodels.reports._file import check_destination, save
from tailmodels.reports._page import Illustrated, page


def write_report(
    path: str | os.PathLike[str],
    *models: Any,
    title: str | None = None,
    periods: Data = None,
    settings: Mapping[str, Any] | None = None,
) -> None:
    """Write the results of fitted models as one HTML page that needs no other file.

    The conclusions come first, and then each model's main figure and tables. The caveats, the
    other figures and the settings follow, and long tables come last.

    Parameters
    ----------
    path : str or path
        The file to write. An earlier report is replaced once the new one is complete.
    *models : Component, JointResponse or Summary
        Fitted models and responses, in the order in which they should appear. A model of your own
        is shown by its ``summary`` and ``plot``, if it has them.
    title : str, optional
        The heading. By default that of the first model's summary.
    periods : float or sequence of float, optional
        The return periods in years, for every table and figure that shows any. The conclusions are
        about the longest. By default each model's usual ones.
    settings : dict, optional
        Further rows for the table of settings, such as the source of the data.

    Raises
    ------
    FileExistsError
        If ``path`` holds anything but a report. It is left as it is.

    Examples
    --------
    >>> from tailmodels import FrequencyAnalysis, datasets
    >>> floods = FrequencyAnalysis().fit(datasets.simulated_flow(40))
    >>> write_report("floods.html", floods, periods=[100, 1000])  # doctest: +SKIP
    """
    if not isinstance(path, str | os.PathLike) or not models:
        raise ValueError('Give a file and then the models, as in write_report("out.html", model).')
    check_destination(path := Path(path).expanduser())
    periods = None if periods is None or not np.size(periods) else as_periods(periods).tolist()
    results = [
        model if isinstance(model, Illustrated) else Illustrated(_summary_of(model, periods), model)
        for model in models
    ]
    repeat = dict(settings or {}) | {
        f"Model {number}": textwrap.shorten(repr(model), 1000)
        for number, model in enumerate(models, 1)
        if not isinstance(model, Summary | Illustrated)
    }
    save(path, page(results, title or results[0].summary.title, periods, repeat))


def _summary_of(model: Any, periods: Data) -> Summary:
    if isinstance(model, Summary):
        return model
    if hasattr(model, "summary") and not isinstance(model, type):
        asked = periods is not None and takes(model.summary, "periods")
        if isinstance(found := model.summary(**{"periods": periods} if asked else {}), Summary):
            return found
    elif isinstance(model, Component):
        caveats, learned = model.caveats_, vars(model).items()
        facts = {k[:-1]: v for k, v in learned if k[-1] == "_" != k[0] and np.isscalar(v)}
        return Summary(type(model).__name__, facts=facts, caveats=caveats)
    raise ValueError(
        "A report takes fitted models, responses and summaries, each as an argument of its own, "
        f"and a model's `summary` must return a Summary. Got {type(model).__name__}."
    )
