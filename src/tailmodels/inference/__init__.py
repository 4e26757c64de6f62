"""From a likelihood to estimates, their errors and levels. It knows no family."""

from tailmodels.inference._model import LikelihoodModel
from tailmodels.inference._ratio import LikelihoodRatio, likelihood_ratio

__all__ = ["LikelihoodModel", "LikelihoodRatio", "likelihood_ratio"]
