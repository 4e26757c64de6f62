"""How much rain falls in a given time?"""

from tailmodels.models.durations._model import DurationModel

__all__ = ["DurationModel"]
