"""Critical values. Each takes the significance level α, and scipy.special spares us importing scipy.stats."""

import math
from functools import lru_cache

from scipy import special


def normal_critical(alpha: float) -> float:
    """Two-sided."""
    return float(-special.ndtri(alpha / 2))


def student_critical(alpha: float, dof: int) -> float:
    """Two-sided."""
    return float(-special.stdtrit(dof, alpha / 2))


def tau_critical(alpha: float, dof: int) -> float:
    """Two-sided, of Pope's τ: a residual over a deviation that is estimated from the same residuals. dof > 1."""
    student = student_critical(alpha, dof - 1)
    return student * math.sqrt(dof / (dof - 1 + student**2))


@lru_cache(maxsize=1024)
def chi_square_critical(alpha: float, dof: float) -> float:
    return float(special.chdtri(dof, alpha))


def quadratic_critical(alpha: float, dimension: int, estimated_from: float | None = None) -> float:
    """For xᵀC⁻¹x: χ² if the variance factor is known, or dimension · F if it is estimated from that many dof."""
    if estimated_from is None:
        return chi_square_critical(alpha, dimension)
    return dimension * float(special.fdtri(dimension, estimated_from, 1 - alpha))


@lru_cache(maxsize=1024)
def quadratic_noncentrality(alpha: float, power: float, dimension: int, estimated_from: float | None = None) -> float:
    """λ: the size of μᵀC⁻¹μ at which the test of `quadratic_critical` finds a mean μ with this power."""
    critical = quadratic_critical(alpha, dimension, estimated_from)
    if estimated_from is None:
        return float(special.chndtrinc(critical, dimension, 1 - power))
    if not estimated_from > 0:
        return math.nan
    # SciPy searches up to 10,000. Near that, the noise of x is nothing beside that of the variance.
    if (large := critical * chi_square_critical(1 - power, estimated_from) / estimated_from - dimension) > 5000:
        return large
    return float(special.ncfdtrinc(dimension, estimated_from, 1 - power, critical / dimension))


def noncentrality(alpha: float, power: float) -> float:
    """δ₀: the shift of w that a test at level α finds with this power (Förstner 1987, Eq. 2.12)."""
    return normal_critical(alpha) + float(special.ndtri(power))
