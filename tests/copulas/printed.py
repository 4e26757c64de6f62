"""Formulas typed as books print them. ``m`` is NumPy, or mpmath for the references."""

import attrs
import numpy as np

import tailmodels as tm

HOOKS = {tm.ArchimedeanCopula: "_generator", tm.ExtremeValueCopula: "_pickands", tm.Copula: "_cdf"}
POSITIVE, FROM_ONE = (0, np.inf), (1, np.inf)


def family(name, base, formula, **domains):
    def hook(self, x, /, **params):
        points = (x[..., 0], x[..., 1]) if base is tm.Copula else (x,)
        return formula(np, *points, *(params[name] for name in domains))

    body = {key: tm.parameter(*domain) for key, domain in domains.items()}
    body |= {HOOKS[base]: hook, "formula": staticmethod(formula), "__module__": __name__}
    globals()[name] = attrs.define(type(base)(name, (base,), body))
    return globals()[name]


def generator(name, formula, domain=POSITIVE, **more):
    return family(name, tm.ArchimedeanCopula, formula, theta=domain, **more)


def plackett(m, u, v, a):
    s = 1 + (a - 1) * (u + v)
    return (s - m.sqrt(s**2 - 4 * u * v * a * (a - 1))) / (2 * (a - 1))


def joe(m, u, v, a):
    return 1 - ((1 - u) ** a + (1 - v) ** a - (1 - u) ** a * (1 - v) ** a) ** (1 / a)


def frank(m, u, v, a):
    return -m.log(1 + (m.exp(-a * u) - 1) * (m.exp(-a * v) - 1) / (m.exp(-a) - 1)) / a


def tawn(m, t, a, b):
    return (1 - b) * (1 - t) + ((b * (1 - t)) ** a + t**a) ** (1 / a)


# The numbers are those of Nelsen's (2006) Table 4.1.
Clayton = generator("Clayton", lambda m, t, a: (t**-a - 1) / a)
Nelsen2 = generator("Nelsen2", lambda m, t, a: (1 - t) ** a, FROM_ONE)
Nelsen3 = generator("Nelsen3", lambda m, t, a: m.log((1 - a * (1 - t)) / t), (-1, 1))
Frank = generator("Frank", lambda m, t, a: -m.log((m.exp(-a * t) - 1) / (m.exp(-a) - 1)), ())
Joe = generator("Joe", lambda m, t, a: -m.log(1 - (1 - t) ** a), FROM_ONE)
Nelsen7 = generator("Nelsen7", lambda m, t, a: -m.log(a * t + 1 - a), (0, 1))
Nelsen8 = generator("Nelsen8", lambda m, t, a: (1 - t) / (1 + (a - 1) * t), FROM_ONE)
Nelsen9 = generator("Nelsen9", lambda m, t, a: m.log(1 - a * m.log(t)), (0, 1))
Nelsen10 = generator("Nelsen10", lambda m, t, a: m.log(2 * t**-a - 1), (0, 1))
Nelsen12 = generator("Nelsen12", lambda m, t, a: (1 / t - 1) ** a, FROM_ONE)
Nelsen13 = generator("Nelsen13", lambda m, t, a: (1 - m.log(t)) ** a - 1)
Nelsen14 = generator("Nelsen14", lambda m, t, a: (t ** (-1 / a) - 1) ** a, FROM_ONE)
Nelsen15 = generator("Nelsen15", lambda m, t, a: (1 - t ** (1 / a)) ** a, FROM_ONE)
Nelsen16 = generator("Nelsen16", lambda m, t, a: (a / t + 1) * (1 - t))
Nelsen17 = generator("Nelsen17", lambda m, t, a: -m.log(((1 + t) ** -a - 1) / (2**-a - 1)), ())
Nelsen18 = generator("Nelsen18", lambda m, t, a: m.exp(a / (t - 1)), (2, np.inf))
Nelsen19 = generator("Nelsen19", lambda m, t, a: m.exp(a / t) - m.exp(a))
Nelsen20 = generator("Nelsen20", lambda m, t, a: m.exp(t**-a) - m.exp(1))
Nelsen21 = generator("Nelsen21", lambda m, t, a: 1 - (1 - (1 - t) ** a) ** (1 / a), FROM_ONE)
BB1 = generator("BB1", lambda m, t, a, b: (t**-a - 1) ** b, delta=FROM_ONE)
BB6 = generator("BB6", lambda m, t, a, b: (-m.log(1 - (1 - t) ** a)) ** b, FROM_ONE, delta=FROM_ONE)
BB7 = generator("BB7", lambda m, t, a, b: (1 - (1 - t) ** a) ** -b - 1, FROM_ONE, delta=POSITIVE)
Plackett = family("Plackett", tm.Copula, plackett, theta=POSITIVE)
JoeByCdf = family("JoeByCdf", tm.Copula, joe, theta=FROM_ONE)
FrankByCdf = family("FrankByCdf", tm.Copula, frank, theta=())
Morgenstern = family(
    "Morgenstern", tm.Copula, lambda m, u, v, a: u * v * (1 + a * (1 - u) * (1 - v)), theta=(-1, 1)
)
Tawn = family("Tawn", tm.ExtremeValueCopula, tawn, theta=FROM_ONE, psi=(0, 1))
Galambos = family(
    "Galambos",
    tm.ExtremeValueCopula,
    lambda m, t, a: 1 - (t**-a + (1 - t) ** -a) ** (-1 / a),
    theta=POSITIVE,
)
MarshallOlkin = family(
    "MarshallOlkin",
    tm.Copula,
    lambda m, u, v, a, b: m.minimum(u ** (1 - a) * v, u * v ** (1 - b)),
    alpha=(0, 1),
    beta=(0, 1),
)
MarshallOlkinByPickands = family(
    "MarshallOlkinByPickands",
    tm.ExtremeValueCopula,
    lambda m, t, a, b: 1 - m.minimum(a * (1 - t), b * t),
    alpha=(0, 1),
    beta=(0, 1),
)


@attrs.define
class Bilogistic(tm.ExtremeValueCopula):
    alpha: float | None = tm.parameter(0.01, 0.99)
    beta: float | None = tm.parameter(0.01, 0.99)

    def _pickands(self, t, alpha, beta):
        low, high = 0.0, 1.0
        for _ in range(50):
            q = (low + high) / 2
            above = (1 - alpha) * (1 - t) * (1 - q) ** beta > (1 - beta) * t * q**alpha
            low, high = np.where(above, q, low), np.where(above, high, q)
        return (1 - t) * q ** (1 - alpha) + t * (1 - q) ** (1 - beta)
