"""What all checks share."""

import copy
import operator
import pickle
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._component import same
from tailmodels.core._errors import DataError
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats

DRAWS = 20_000
LEVELS = np.array([0.02, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.95, 0.98])


@contextmanager
def checking(subject: object) -> Iterator[None]:
    try:
        # The data are the check's own, and some are bad on purpose.
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning),
            np.errstate(all="ignore"),
        ):
            yield
    except AssertionError as error:
        raise AssertionError(f"{subject!r} fails the check that {error}.") from None
    except Exception as error:
        raise AssertionError(
            f"{subject!r} fails the check that its methods run: {error!r}"
        ) from error


def require(holds: Any, claim: str) -> None:
    if not holds:
        raise AssertionError(claim)


def raises(error: type[Exception], function: Any, *arguments: Any) -> bool:
    try:
        function(*arguments)
    except error:
        return True
    return False


def close(found: Any, expected: Any, tolerance: float) -> bool:
    return bool(np.all(abs(np.asarray(found) - expected) <= tolerance))


def agrees(share: Floats, chance: Floats, slack: float = 0.0) -> bool:
    """Whether shares of the draws are within five standard errors of their chances."""
    return bool(
        np.all(
            abs(share - chance) <= 5 * np.sqrt(chance * (1 - chance) / DRAWS) + 2 / DRAWS + slack
        )
    )


def unknown(family: Any) -> Any:
    """The family with its own declared parameters left to be estimated."""
    return family.clone(
        **{name: None for name in family.params if name in family.get_params(deep=False)}
    )


def spoiled(data: Any) -> Any:
    """The data with every number made infinite. Dates, text and single settings stay."""
    if isinstance(data, pd.DataFrame):
        return data.apply(lambda column: column * np.inf if column.dtype.kind in "iuf" else column)
    if hasattr(data, "with_columns"):  # polars
        return data.with_columns(column * np.inf for column in data if column.dtype.is_numeric())
    return data * np.inf if hasattr(data, "shape") else data


def check_rules(
    subject: Any,
    data: Data,
    *more: Data,
    alike: Callable[[Any, Any], bool] = operator.eq,
    refusal: type[Exception] = DataError,
) -> None:
    """The rules that every object follows."""
    settings, before = copy.deepcopy(subject), copy.deepcopy(data)
    require(subject.fit(data, *more) is subject, "fit returns self")
    require(subject.is_fitted, "fit does its work in `with self.fitting():`")
    unchanged = data.equals(before) if hasattr(data, "equals") else same(data, before)
    require(unchanged, "fit leaves its input unchanged")
    require(
        subject.clone() == settings or settings != copy.deepcopy(settings),
        "fit leaves the settings unchanged. Keep what it learns under names that end in _, and "
        "fit a clone() of each part",
    )
    require(isinstance(subject.summary(), Summary), "summary returns a Summary")
    require(alike(copy.deepcopy(subject), subject), "a deep copy equals the original")
    # Pickle cannot name a class that was made inside a function.
    if not raises(Exception, pickle.dumps, settings):
        restored = pickle.loads(pickle.dumps(subject))
        require(alike(restored, subject), "a pickled copy equals the original")
    require(
        raises(refusal, subject.clone().fit, *map(spoiled, (data, *more))),
        "bad data, such as infinite values, raise DataError",
    )
