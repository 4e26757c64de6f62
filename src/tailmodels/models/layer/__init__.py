"""How extreme is one site when a whole region is at a critical level?"""

from tailmodels.models.layer._model import CriticalLayerQuantile

__all__ = ["CriticalLayerQuantile"]
