"""Models as a researcher would write them."""

import re
import sys
import types

import attrs
import numpy as np
from scipy import stats

import tailmodels as tm
from tests.sources import ROOT


def from_the_manual(name):
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "extending.md").read_text("utf-8"), re.S
    )
    text = next(block for block in blocks if f"class {name}" in block)
    module = sys.modules.setdefault("manual", types.ModuleType("manual"))
    exec(text, vars(module))
    return getattr(module, name), text


@attrs.define
class TwoSeasons(tm.LikelihoodModel):
    winter: float | None = tm.parameter()
    summer: float | None = tm.parameter()
    scale: float | None = tm.parameter(0, np.inf, closed="neither")

    def _loglik(self, data, winter, summer, scale):
        return stats.gumbel_r.logpdf(data, np.array([winter, summer]), scale).sum(axis=1)

    def _annual_cdf(self, x, winter, summer, scale):
        return np.exp(-np.exp((winter - x) / scale) - np.exp((summer - x) / scale))


@attrs.define
class Largest(tm.LikelihoodModel):
    """The r largest values of each year, with an `if` and no thought for the support."""

    loc: float | None = tm.parameter()
    scale: float | None = tm.parameter(0, np.inf, closed="neither")
    shape: float | None = tm.parameter()

    def _loglik(self, data, loc, scale, shape):
        z = (data.reshape(len(data), -1) - loc) / scale
        y = z if abs(shape) < 1e-9 else np.log1p(shape * z) / shape
        return -np.exp(-y[:, -1]) - (np.log(scale) + (1 + shape) * y).sum(axis=1)

    def _annual_cdf(self, x, loc, scale, shape):
        return np.exp(-((1 + shape * (x - loc) / scale) ** (-1 / shape)))


@attrs.define
class Normal(tm.LikelihoodModel):
    mean: float | None = tm.parameter()
    sd: float | None = tm.parameter(0, np.inf, closed="neither")

    def _loglik(self, data, mean, sd):
        return -np.log(sd * np.sqrt(2 * np.pi)) - 0.5 * ((data - mean) / sd) ** 2


@attrs.define
class Shifted(tm.LikelihoodModel):
    shift: float | None = tm.parameter(0, np.inf)

    def _loglik(self, data, shift):
        return -0.5 * (data - shift) ** 2


@attrs.define
class Shares(tm.LikelihoodModel):
    """The chances of three classes, numbered from 0."""

    share = tm.parameter(size=3, kind="weights")

    def _loglik(self, data, share):
        return np.log(share[data.astype(int)])


@attrs.define
class Seasons(tm.LikelihoodModel):
    """A Gumbel maximum in each season, written without a thought for arrays of parameters."""

    loc = tm.parameter(size="dim")
    scale = tm.parameter(0, np.inf, closed="neither")

    def _loglik(self, data, loc, scale):
        z = (data - loc) / scale
        return (-z - np.exp(-z) - np.log(scale)).sum(axis=1)

    def _annual_cdf(self, x, loc, scale):
        return np.exp(-np.exp(loc / scale).sum() * np.exp(-x / scale))


@attrs.define
class Correlated(tm.LikelihoodModel):
    rho = tm.parameter(kind="correlation")

    def _loglik(self, data, rho):
        factor = np.linalg.cholesky(rho)
        whitened = np.linalg.solve(factor, data.T)
        return -(whitened**2).sum(axis=0) / 2 - np.log(np.diag(factor)).sum()


@attrs.define
class TwoGumbels(tm.LikelihoodModel):
    share = tm.parameter(size=2, kind="weights")
    loc = tm.parameter(size=2)
    scale = tm.parameter(0, np.inf, closed="neither", size=2)

    def _loglik(self, data, share, loc, scale):
        parts = [(w / s, (data - m) / s) for w, m, s in zip(share, loc, scale, strict=True)]
        return np.log(sum(w * np.exp(-z - np.exp(-z)) for w, z in parts))
