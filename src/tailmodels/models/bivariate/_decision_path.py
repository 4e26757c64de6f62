"""The decision path of Lekina et al. (2012), step by step."""

import numpy as np
import pandas as pd

from tailmodels.core._errors import DataError
from tailmodels.estimators._counts import SchmidtStadtmullerEstimator
from tailmodels.estimators._eta import DraismaEstimator, HillEstimator, ZipfEstimator
from tailmodels.estimators._interface import estimated
from tailmodels.estimators._threshold import stable_range


def eta_paths(frame: pd.DataFrame) -> pd.DataFrame:
    """The paths of the three estimators whose joint range of stability sets k."""
    paths = {}
    for family in (HillEstimator, ZipfEstimator, DraismaEstimator):
        try:
            paths[family.__name__] = estimated(family(len(frame) // 2), frame).path_
        except DataError:
            continue
    # A block of ties at the bottom, such as dry days, would look like perfect dependence.
    lowest = frame == frame.min()
    blocks = lowest.loc[:, (lowest.sum() > max(0.1 * len(frame), 2)).to_numpy()]
    return pd.DataFrame(paths).iloc[: int((~blocks.any(axis=1)).sum())]


def decision_path(frame: pd.DataFrame, tests: pd.DataFrame) -> pd.DataFrame:
    """The evidence and the finding of each step.

    The paper reads its plots by eye. Here a limit is accepted when it lies within two standard
    errors of the estimate.
    """
    counted = estimated(SchmidtStadtmullerEstimator(), frame)
    chi, k, chance = counted.estimate_, counted.k_, counted.k_ / len(frame)
    chi_positive = chi > chance + 2 * np.sqrt(chance * (1 - chance) / k)
    steps = [("1. Is chi above 0?", f"chi = {chi:.2f} at k = {k}", "yes" if chi_positive else "no")]
    try:
        paths = eta_paths(frame)
        stable = stable_range(paths)
    except DataError:
        steps.append(("2. Is chi-bar 1?", "no range of stability", "no conclusion"))
        return _table(steps)
    eta = float(paths.loc[stable].to_numpy().mean())
    margin = 2 * eta / np.sqrt(np.mean(stable))
    is_one = eta + margin >= 1
    evidence = f"chi-bar = {2 * eta - 1:.2f} at k = {stable[0]} to {stable[-1]}"
    steps.append(("2. Is chi-bar 1?", evidence, "yes" if is_one else "no"))
    verdict = (
        "no conclusion" if chi_positive != is_one else "dependent" if is_one else "independent"
    )
    steps.append(
        (
            "3. Class of the tails",
            "steps 1 and 2 " + ("agree" if chi_positive == is_one else "disagree"),
            verdict,
        )
    )
    association = "positive" if eta > 0.5 else "negative"
    if abs(eta - 0.5) <= margin:
        association = "no conclusion" if is_one else "near independence"
    steps.append(("4. Association", f"eta = {eta:.2f} +/- {margin:.2f}", association))
    pvalues = tests.loc[
        tests["null_hypothesis"] == "The copula is an extreme-value copula.", "pvalue"
    ].dropna()
    if len(pvalues):
        finding = "rejected" if pvalues.min() <= 0.05 else "not rejected"
        steps.append(("5. Extreme-value copula", f"smallest p = {pvalues.min():.3g}", finding))
    return _table(steps)


def _table(steps: list[tuple[str, str, str]]) -> pd.DataFrame:
    return pd.DataFrame(steps, columns=["step", "evidence", "finding"]).set_index("step")
