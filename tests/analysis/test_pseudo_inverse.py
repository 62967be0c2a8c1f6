"""The inverse of a covariance matrix that has directions without variance."""

import numpy as np
import pytest

from geoadj.analysis.congruence import pseudo_inverse


@pytest.mark.parametrize("rounded_zero", [0.0, -1e-22])
def test_a_variance_that_is_zero_but_for_rounding_gets_no_weight(rounded_zero):
    variances = np.array([4e-6, rounded_zero])
    inverse, rank = pseudo_inverse(np.diag(variances), variances)
    assert rank == 1
    assert inverse == pytest.approx(np.diag([250_000, 0]))
