"""From a likelihood to estimates, their errors and levels. It knows no family."""

__all__: list[str] = []
