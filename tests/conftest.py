import os

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure():
    # Worker processes inherit this. With a thread a core in each, they wait for one another.
    os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """A test that meets every class skips the vine where its library is not installed."""
    try:
        return (yield)
    except ImportError as error:
        if error.name != "pyvinecopulib":
            raise
        pytest.skip("It needs the extra `vines`.")


pytest_runtest_setup = pytest_runtest_call
