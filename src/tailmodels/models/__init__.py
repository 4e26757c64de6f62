"""Models that compose copulas, margins, estimators and tests: one subpackage a question."""

from tailmodels.models import (
    bivariate,
    covariates,
    durations,
    frequency,
    joint,
    layer,
    regional,
    sites,
    spatial,
    threshold,
)
from tailmodels.models.bivariate import *  # noqa: F403
from tailmodels.models.covariates import *  # noqa: F403
from tailmodels.models.durations import *  # noqa: F403
from tailmodels.models.frequency import *  # noqa: F403
from tailmodels.models.joint import *  # noqa: F403
from tailmodels.models.layer import *  # noqa: F403
from tailmodels.models.regional import *  # noqa: F403
from tailmodels.models.sites import *  # noqa: F403
from tailmodels.models.spatial import *  # noqa: F403
from tailmodels.models.threshold import *  # noqa: F403

__all__: list[str] = []
__all__ += bivariate.__all__
__all__ += covariates.__all__
__all__ += durations.__all__
__all__ += frequency.__all__
__all__ += joint.__all__
__all__ += layer.__all__
__all__ += regional.__all__
__all__ += sites.__all__
__all__ += spatial.__all__
__all__ += threshold.__all__
