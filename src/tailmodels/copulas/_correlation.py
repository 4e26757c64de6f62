"""Correlation matrices: distances and estimation."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, optimize

from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Optimum


def is_matrix(rho: Value) -> bool:
    """Tells a matrix from a column of trial values."""
    return np.ndim(rho) == 2 and rho.shape[0] == rho.shape[1] > 1


def first(rho: Value) -> Value:
    """The correlation of the first two variables."""
    return rho[0, 1] if is_matrix(rho) else rho


def as_matrix(rho: Value, dim: int) -> Floats:
    """The full matrix; one number stands for every pair."""
    return rho if is_matrix(rho) else np.where(np.eye(dim, dtype=bool), 1.0, rho)


def mahalanobis(x: Floats, rho: Value) -> tuple[Floats, Value]:
    """The squared distance of each point, and the matrix's log determinant."""
    if x.shape[-1] == 2:
        rho = first(rho)
        determinant = (1 - rho) * (1 + rho)
        return (x[..., 1] - rho * x[..., 0]) ** 2 / determinant + x[..., 0] ** 2, np.log(
            determinant
        )
    factor = np.linalg.cholesky(as_matrix(rho, x.shape[-1]))
    whitened = x @ np.linalg.inv(factor).T
    return (whitened**2).sum(axis=-1), 2 * np.log(np.diag(factor)).sum()


def made_positive(matrix: Floats) -> Floats:
    """A correlation matrix close to pairwise estimates, which need not form one."""
    eigenvalues, basis = np.linalg.eigh(matrix)
    if eigenvalues[0] < 1e-6:
        matrix = (basis * np.maximum(eigenvalues, 1e-6)) @ basis.T
    return _normalised(matrix)


def most_likely(
    x: Floats, log_radial: Callable[[Floats], Floats], weight: Callable[[Floats], Floats]
) -> Optimum:
    """The correlation matrix of highest likelihood, searched through its Cholesky factor.

    The gradient is in closed form, because differences would cost one evaluation a pair.
    """
    n, dim = x.shape
    below = np.tril_indices(dim, -1)

    def factor_of(entries: Floats) -> tuple[Floats, Floats]:
        rows = np.eye(dim)
        rows[below] = entries
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        return rows / lengths, lengths

    def loss(entries: Floats) -> tuple[float, Floats]:
        factor, lengths = factor_of(entries)
        inverse = linalg.solve_triangular(factor, np.eye(dim), lower=True)
        whitened = x @ inverse.T
        distance = (whitened**2).sum(axis=1)
        slope = inverse.T @ (np.eye(dim) - (whitened.T * weight(distance)) @ whitened / n)
        slope = (slope - (slope * factor).sum(axis=1, keepdims=True) * factor) / lengths
        return np.log(np.diag(factor)).sum() - log_radial(distance).mean(), slope[below]

    start = np.linalg.cholesky(made_positive(np.corrcoef(x.T)))
    start = (start / np.diag(start)[:, None])[below]
    result = optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=[(-1e4, 1e4)] * len(start),
        options={"ftol": 1e-14, "gtol": 1e-8, "maxiter": 2000},
    )  # fmt: skip
    factor, _ = factor_of(result.x)
    clear = abs(result.jac).max() < 1e-4 and abs(result.x).max() < 1e3
    return Optimum({"rho": _normalised(factor @ factor.T)}, converged=bool(clear))


def _normalised(matrix: Floats) -> Floats:
    scale = np.sqrt(np.diag(matrix))
    matrix = (matrix + matrix.T) / (2 * np.outer(scale, scale))
    np.fill_diagonal(matrix, 1.0)
    return matrix
