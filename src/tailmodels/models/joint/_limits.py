"""The sizes beyond which a joint model refuses at once, since memory or time would run out."""

from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_count

#: The most variables, by what is asked of them.
MOST_VARIABLES = {
    "a joint model": 1000,
    "a response": 200,
    "an event set": 200,
    "probability": 100,
}
#: The most simulated rows times variables, and the most residuals.
_MOST_VALUES = 10**8


def check_limit(variables: int, subject: str) -> None:
    """Refuse too many variables."""
    if variables > (most := MOST_VARIABLES[subject]):
        raise DataError(
            f"There are {variables:,} variables, but the limit for {subject} is {most:,}. Select "
            "fewer. If the table has one variable a row, transpose it."
        )


def check_rows(n: int, variables: int, minimum: int = 0) -> None:
    """Refuse a number of rows to simulate that is none, or too large."""
    check_count("n", n, minimum)
    if n > (most := _MOST_VALUES // variables):
        raise ValueError(
            f"`n` is {n:,}, but the limit for {variables:,} variables is {most:,}. Lower it, or "
            "draw in several calls."
        )


def check_residuals(exceedances: float, variables: int, given: int) -> None:
    """Refuse conditional extremes, given so many of the variables, that would fill the memory."""
    if (count := round(exceedances * (variables - 1) * given)) > _MOST_VALUES:
        raise DataError(
            f"The fit would have {count:,} residuals, but the limit is {_MOST_VALUES:,}. Raise "
            "`quantile`, name one column as `given`, or select fewer columns."
        )
