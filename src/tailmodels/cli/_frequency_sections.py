"""The results that ``frequency`` shows."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.cli._frequency_fits import compared_margins
from tailmodels.cli._frequency_sample import AnnualSample
from tailmodels.cli._outcome import Section
from tailmodels.core._caveats import Caveat, far_extrapolation, gathering
from tailmodels.core._summary import Summary, show
from tailmodels.inference._levels import headline, level_table
from tailmodels.margins import Margin
from tailmodels.margins._interface import prior_text
from tailmodels.models import CovariateModel
from tailmodels.models.covariates._summary import LAST_LEVELS
from tailmodels.plotting._marks import literal
from tailmodels.plotting._panels import figure_of, new_axes
from tailmodels.records._inputs import with_unit

_LEVELS, _COMPARED = "Levels, with 95% intervals", "Margins by AIC"


@attrs.frozen
class _Figure:
    """A model's overview for one tail."""

    model: Margin | CovariateModel
    kinds: tuple[str, ...]
    record: AnnualSample

    def plot(self) -> Any:
        axes = new_axes([None] * len(self.kinds))
        for kind, ax in zip(self.kinds, axes, strict=True):
            sided = {"tail": self.record.tail} if kind in ("levels", "return_level") else {}
            self.model.plot(kind, ax, **sided)
            if isinstance(self.model, Margin):  # censored data carry no name
                label = literal(with_unit(self.record.name, self.record.unit))
                ax.set_ylabel(label if sided else f"Observed: {label}")
                ax.set_xlabel(ax.get_xlabel() if sided else f"Model: {label}")
        return figure_of(axes[0])


def steady_section(fit: Margin, name: str, record: AnnualSample, periods: list[float]) -> Section:
    """The levels of a fit without a trend."""
    with gathering() as heard:
        levels = level_table(fit, periods, tail=record.tail)
        compared = compared_margins(fit, name, record, periods[-1])
    limits, years = record.limits, record.limits.index[record.limits["gauged"]]
    extremes = "maxima" if record.tail == "upper" else "minima"
    facts = {
        "Sample": f"{len(years)} annual {extremes} of {record.source}, {years[0]} to {years[-1]}",
        "Margin": f"{type(fit).__name__} by maximum likelihood"
        + ", with a prior on the shape" * (fit.shape_prior is not None),
        "Prior of design levels": prior_text(fit),
    }
    if fit.n_censored_ or len(limits) > len(years):
        facts["Censored"] = _censored_in_words(fit, record)
    heard += far_extrapolation(periods[-1], fit.n_) + _below_the_fit(fit, record, levels)
    summary = Summary(
        f"{'Flood' if record.tail == 'upper' else 'Low-flow'} frequency at {record.site}",
        conclusion=headline(levels, record.name, record.unit),
        facts=facts,
        tables={
            _LEVELS: levels,
            _COMPARED: compared,
            "Parameters": fit.summary().to_frame(),
            f"Annual {extremes}": record.measured.to_frame(with_unit(record.name, record.unit))
            if record.is_plain
            else limits,
        },
        caveats=heard,
    )
    figure = _Figure(fit, ("return_level", "qq"), record)
    return Section(summary, figure, (_LEVELS, _COMPARED), ("Sample", "Margin", "Censored"))


def _below_the_fit(fit: Margin, record: AnnualSample, levels: pd.DataFrame) -> list[Caveat]:
    """A warning if a low flow lies where the fit says nothing, or where no flow can."""
    dry, least = int((record.measured == 0).sum()), record.measured.min()
    floor = fit.censor_below_ if fit.censor_below_ is not None else 0.0 if least >= 0 else -np.inf
    lowest = levels[["return_level", "design_level"]].min(axis=1)
    if record.tail == "upper" or lowest.min() >= floor:
        return []
    text = (
        f"The {lowest.index[lowest < floor][0]:g}-year level, or its design level, lies below "
        f"{show(floor)}, where the fit says nothing."
        + f" The river was dry in {dry} of {len(record.measured)} years." * bool(dry)
        + " Take it as 0."
    )
    return [Caveat(text, "extrapolation", "warning")]


def _censored_in_words(fit: Margin, record: AnnualSample) -> str:
    limits = record.limits
    ranged, gauged, parts = limits["low"] < limits["high"], limits["gauged"], []
    if fit.censor_below_ is not None:
        count = int((record.measured < fit.censor_below_).sum())
        parts.append(f"{count} low values, below {show(fit.censor_below_)}")
    if (ranged & gauged).any():
        parts.append(f"{(ranged & gauged).sum()} by their codes")
    if not gauged.all():
        quiet = ~gauged & np.isinf(limits["low"])
        parts.append(
            f"{quiet.sum()} ungauged years below {show(limits['high'][quiet].max())}, and "
            f"{(~gauged & ~quiet).sum()} with a historic peak"
        )
    return "; ".join(parts)


def changing_section(
    fit: Margin, record: AnnualSample, terms: dict[str, list[str]], periods: list[float]
) -> Section:
    """The levels of the last year, where parameters follow these terms."""
    formulas = {parameter: " + ".join(each) for parameter, each in terms.items()}
    model = CovariateModel(fit.clone(censor_below=fit.censor_below_), formulas)
    y = record.limits[["low", "high"]]
    y.attrs = {"name": record.name, "unit": record.unit}
    summary = model.fit(y.index.to_frame(), y).summary(periods, tail=record.tail)
    summary = attrs.evolve(summary, title=f"Frequency at {record.site}, with a trend")
    figure = _Figure(model, ("levels", "return_level", "residuals", "qq"), record)
    return Section(summary, figure, (LAST_LEVELS, "Coefficients"))
