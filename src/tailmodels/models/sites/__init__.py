"""How do extremes differ from site to site?"""

from tailmodels.models.sites._model import SitewiseModel

__all__ = ["SitewiseModel"]
