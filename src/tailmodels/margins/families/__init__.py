"""One family of margins a file."""

__all__: list[str] = []
