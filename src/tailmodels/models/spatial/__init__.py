"""How far do extremes reach?"""

from tailmodels.models.spatial._model import SpatialDependence
from tailmodels.models.spatial._triples import rank_permutation

__all__ = ["SpatialDependence", "rank_permutation"]
