"""The summary of a spatial analysis."""

from typing import Any

import numpy as np

from tailmodels.copulas._names import label
from tailmodels.core._caveats import listening
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._summary import Summary, show
from tailmodels.estimators._base import CHI_CAVEAT
from tailmodels.models.spatial import _curves
from tailmodels.models.spatial._bands import Bands


def summarise(model: Any) -> Summary:
    """The summary of a fitted ``SpatialDependence``."""
    pairs, estimator = model.pairs_, model._estimator
    resamples = model._usual_resamples()
    bands = Bands(model, None, resamples, None, 0.95) if resamples else None
    with listening(muffle=True) as caveats:
        curve = _curves.curve(model._measured("estimate"), bands=bands)
    facts = {
        "Estimator": label(estimator)
        + (f" at the {model.quantile:g} quantile" if model.quantile else ""),
        "Sites": len(model.sites_),
        "Time steps": model.n_,
        "Pairs used": int(pairs["estimate"].count()),
        "Pairs without an estimate": int(pairs["estimate"].isna().sum()),
        "Shared steps of a pair": f"{pairs['n'].min():,} to {pairs['n'].max():,}",
    }
    ends = curve.iloc[[0, -1]]
    steps = (f"{row.estimate:.2f} at {row.distance_km:,.0f} km" for row in ends.itertuples())
    course = ("goes from {} to {}" if len(curve) > 1 else "is {}").format(*steps)
    conclusion = f"The mean {estimator.measure.replace('_', ' ')} {course}."
    try:
        decay = model.decay_
    except NotApplicableError as error:
        caveats.append(str(error))
    else:
        reach = float(f"{decay.range_km:.2g}")
        conclusion += f" Its excess over independence falls to 1/e at about {reach:g} km."
        facts |= {"Decay range (km)": decay["range_km"], "Decay power": decay["power"]}
        if bands:
            facts["95% interval of the range"] = "{} to {}".format(*map(show, bands.of_range()))
        if not np.isnan(decay["direction"]):
            facts["Longest reach"] = (
                f"along the bearing {decay.direction:.0f}, {decay.anisotropy:.1f} times "
                "that across it"
            )
        if not pairs["distance_km"].min() <= decay["range_km"] <= pairs["distance_km"].max():
            caveats.append(
                "The decay range lies outside the distances between sites, so it is an "
                "extrapolation."
            )
    if not bands:
        caveats.append(
            "Bands are left out, as slow or unreliable here. Ask for them with "
            "curve(n_resamples=99)."
        )
    if model.n_ < 200:
        caveats.append(
            f"With only {model.n_} time steps, the largest values are not extreme in any "
            "usual sense."
        )
    caveats += [CHI_CAVEAT] * (estimator.measure == "chi")
    title = "Dependence against distance" + ", with 95% bands" * bool(bands)
    tables = {title: curve.set_index("distance_km")}
    return Summary(
        "Spatial dependence of extremes",
        conclusion=conclusion,
        facts=facts,
        tables=tables,
        caveats=model.caveats_ + caveats,
    )
