"""The summary of a spatial analysis."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.copulas._names import label
from tailmodels.core._caveats import Caveat
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._summary import Summary, show
from tailmodels.estimators._base import CHI_CAVEAT
from tailmodels.models.spatial import _curves
from tailmodels.models.spatial._bands import Bands, band_caveats
from tailmodels.models.spatial._measures import measured
from tailmodels.models.spatial._network import Network


def summarise(network: Network, decay: Callable[[], pd.Series], of_fit: list[Caveat]) -> Summary:
    """The curve and the reach. ``decay`` may refuse a network that is too small."""
    pairs, estimator = network.pairs, network.estimator
    resamples = network.usual_resamples()
    bands = Bands(network, None, resamples, None, 0.95) if resamples else None
    curve = _curves.curve(measured(network, "estimate"), bands=bands)
    caveats = list(band_caveats(curve))
    facts = {
        "Estimator": label(estimator)
        + (f" at the {network.quantile:g} quantile" if network.quantile else ""),
        "Sites": len(network.sites),
        "Time steps": network.n,
        "Pairs used": int(pairs["estimate"].count()),
        "Pairs without an estimate": int(pairs["estimate"].isna().sum()),
        "Shared steps of a pair": f"{pairs['n'].min():,} to {pairs['n'].max():,}",
    }
    ends = curve.iloc[[0, -1]]
    steps = (f"{row.estimate:.2f} at {row.distance_km:,.0f} km" for row in ends.itertuples())
    course = ("goes from {} to {}" if len(curve) > 1 else "is {}").format(*steps)
    conclusion = f"The mean {estimator.measure.replace('_', ' ')} {course}."
    try:
        conclusion += _describe_reach(pairs["distance_km"], decay(), bands, facts, caveats)
    except NotApplicableError as error:
        caveats.append(Caveat(str(error), "skipped"))
    if not bands:
        text = (
            "Bands, intervals and the test of direction are left out, as slow or unreliable here. "
            "Ask for them with curve(n_resamples=99), range_interval() and anisotropy_interval()."
        )
        caveats.append(Caveat(text, "skipped"))
    if network.n < 200:
        text = f"With only {network.n} time steps, the largest values are hardly extreme."
        caveats.append(Caveat(text, "small_sample"))
    title = "Dependence against distance" + ", with 95% bands" * bool(bands)
    tables = {title: curve.set_index("distance_km")}
    return Summary(
        "Spatial dependence of extremes",
        conclusion=conclusion,
        facts=facts,
        tables=tables,
        caveats=[*of_fit, *caveats, *[CHI_CAVEAT] * (estimator.measure == "chi")],
    )


def _describe_reach(
    distance: pd.Series,
    decay: pd.Series,
    bands: Bands | None,
    facts: dict[str, Any],
    caveats: list[Caveat],
) -> str:
    """The conclusion on range and direction, whose figures are added to ``facts``."""
    facts |= {"Decay range (km)": decay["range_km"], "Decay power": decay["power"]}
    text = f" Its excess over independence falls to 1/e at about {_round(decay.range_km)} km"
    if bands:
        limits = bands.of_range(decay)
        facts["95% interval of the range"] = "{} to {}".format(*map(show, limits))
        text += " (95% interval {} to {})".format(*map(_round, limits))
    if not distance.min() <= decay["range_km"] <= distance.max():
        outside = "The decay range lies outside the distances between sites: it is extrapolated."
        caveats.append(Caveat(outside, "extrapolation"))
        text = (
            f" Most of its excess over independence is gone within {_round(distance.min())} km, "
            "the shortest distance between sites"
            if decay["range_km"] < distance.min()
            else f" It reaches beyond {_round(distance.max())} km, the longest distance here"
        )
    if np.isnan(decay["direction"]):
        return text + "."
    if not bands:
        facts["Longest reach"] = "not tested; see anisotropy_interval()"
        return text + "."
    table = bands.of_anisotropy(decay)
    (low, high), (left, right) = table.to_numpy().tolist()
    pvalue = table.attrs["pvalue"]
    facts["95% interval of the anisotropy"] = f"{low:.1f} to {high:.1f}"
    if np.isnan(left):
        facts["Longest reach"] = f"no direction stands out (p = {pvalue:.2g})"
        return text + ". No direction stands out."
    facts["Longest reach"] = (
        f"along the bearing {decay.direction:.0f} ({left % 180:.0f} to {right % 180:.0f}), "
        f"{decay.anisotropy:.1f} times that across it (p = {max(pvalue, 1e-3):.2g}"
        f"{' or less' * (pvalue < 1e-3)})"
    )
    strength = "strong evidence" if pvalue < 0.001 else "evidence"
    return (
        f"{text}. There is {strength} that it reaches furthest along the bearing "
        f"{decay.direction:.0f}, {low:.1f} to {high:.1f} times as far as across it."
    )


def _round(km: float) -> str:
    return f"{float(f'{km:.2g}'):,g}"
