"""Optimisers, roots, derivatives, quadrature and log-space arithmetic. Nothing here warns."""

__all__: list[str] = []
