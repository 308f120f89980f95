"""Elementary functions for models that are differentiated by the complex step.

With h tiny, f(x + ih) = f(x) + ih f'(x), so the imaginary part carries a derivative that is exact
to rounding. Arithmetic needs no help. These functions apply the identity directly, because NumPy's
complex versions are several times slower and lose small values. Models compare and
select on real parts (`np.where(x.real > 0, ...)`), and never call `abs`.
"""

import numpy as np

from tagloss.base.arrays import Array

STEP = 1e-30
_STIRLING = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)


def join(value: Array, imaginary: Array | float) -> Array:
    # Adding 1j * imaginary would turn an infinite value into NaN.
    joined = np.empty(np.broadcast(value, imaginary).shape, dtype=complex)
    joined.real, joined.imag = value, imaginary
    return joined


def exp(x: Array) -> Array:
    value = np.exp(x.real)
    return join(value, value * x.imag) if np.iscomplexobj(x) else value


def expm1(x: Array) -> Array:
    value = np.expm1(x.real)
    return join(value, np.exp(x.real) * x.imag) if np.iscomplexobj(x) else value


def log(x: Array) -> Array:
    """The logarithm, which at 0 is minus infinity with a derivative of 0."""
    value = np.log(x.real)
    return join(value, np.where(x.real > 0, x.imag / x.real, 0)) if np.iscomplexobj(x) else value


def log1p(x: Array) -> Array:
    value = np.log1p(x.real)
    return join(value, x.imag / (1 + x.real)) if np.iscomplexobj(x) else value


def log_add(x: Array, y: Array) -> Array:
    """log(exp(x) + exp(y)), where either may be minus infinity."""
    first = x.real > y.real
    high, low = np.where(first, x, y), np.where(first, y, x)
    return np.where(low.real > -np.inf, high + log1p(exp(low - high)), high)


def softplus(x: Array) -> Array:
    """log(1 + exp(x)), for x of any size."""
    value = np.maximum(x.real, 0) + np.log1p(np.exp(-np.abs(x.real)))
    return join(value, -np.expm1(-value) * x.imag) if np.iscomplexobj(x) else value


def mean_decay(loss: Array) -> Array:
    """(1 - exp(-loss)) / loss: the mean of exp(-x) from 0 to `loss`."""
    small = loss.real < 1e-3
    x, safe = np.where(small, loss, 0), np.where(small, 1, loss)
    return np.where(
        small, 1 - x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5))), -expm1(-safe) / safe
    )


def arcsinh(x: Array) -> Array:
    value = np.arcsinh(x.real)
    return join(value, x.imag / np.hypot(1, x.real)) if np.iscomplexobj(x) else value


def log_gamma(x: Array) -> Array:
    """Give log Gamma(x) for x >= 0, from Stirling's series at x + 10 and the recurrence.

    Importing SciPy's would take longer than most fits do.
    """
    x = at_most(x, 1e300)
    inverse = 1 / (x + 10)
    series = inverse * np.polyval(_STIRLING, inverse * inverse)
    at_ten_more = (x + 9.5) * log(x + 10) - (x + 10) + np.log(2 * np.pi) / 2 + series
    return at_ten_more - log(x[..., None] + np.arange(10)).sum(axis=-1)


def at_most(x: Array, ceiling: Array | float) -> Array:
    return np.where(x.real > np.real(ceiling), ceiling, x)


def clip(x: Array, largest: float) -> Array:
    """Hold x between minus and plus `largest`."""
    return np.where(np.abs(x.real) > largest, largest * np.sign(x.real), x)
