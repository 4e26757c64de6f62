"""The figures of a report, as PNG images in base 64."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from tailmodels.core._caveats import gathered
from tailmodels.core._types import Data
from tailmodels.plotting._panels import Plottable, close, figure_of, new_axes, takes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def images(model: Any, periods: Data) -> list[str]:
    """A model's main figure, and then the rest of its overview. There may be neither."""
    from matplotlib import pyplot

    before = set(pyplot.get_fignums())
    try:
        with pyplot.ioff():
            # The summary has the caveats of the periods that were asked for.
            return gathered(lambda: [_png(figure) for figure in _figures(model, periods)])[0]
    finally:
        for number in set(pyplot.get_fignums()) - before:
            close(pyplot.figure(number))


def _figures(model: Any, periods: Data) -> Iterator[Figure]:
    if not hasattr(model, "plot"):
        return
    if not (isinstance(model, Plottable) and takes(model.plot, "kind")):
        asked = periods is not None and takes(model.plot, "periods")
        if (drawn := model.plot(periods=periods) if asked else model.plot()) is None:
            raise ValueError(f"For a report, {type(model).__name__}.plot must return its figure.")
        yield figure_of(drawn)
        return
    kinds = [kind for kind in model._overview() if model._can_plot(kind)]
    options = {kind: model._period_options(kind, periods) for kind in kinds}
    # The main panel is the first that shows return periods, if any does.
    kinds.sort(key=lambda kind: not model._period_options(kind, 100))
    if kinds:
        yield model.plot(kinds[0], **options[kinds[0]])
    if rest := kinds[1:]:
        # Two panels abreast can still be read on paper.
        axes = new_axes([model._projection(kind) for kind in rest], min(2, len(rest)))
        for kind, ax in zip(rest, axes, strict=True):
            model.plot(kind, ax, **options[kind])
        yield figure_of(axes[0])


def _png(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return base64.b64encode(buffer.getvalue()).decode()
