"""One copula family a file."""

__all__: list[str] = []
