"""What does a region tell of a site with a short record, or with none?"""

from tailmodels.models.regional._model import RegionalModel

__all__ = ["RegionalModel"]
