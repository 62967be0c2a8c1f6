"""The six extremes that sum up an adjustment (Förstner 2017, Example 3.8)."""

import numpy as np

from geoadj.analysis.reliability import Reliability
from geoadj.arrays import largest, ratio
from geoadj.value_classes import value_class

# What Förstner (2017, §3.2) asks of a good design.
MIN_REDUNDANCY_NUMBER, MAX_INFLUENCE_FACTOR = 0.1, 5.0


@value_class
class Extreme:
    row: int
    value: float


def self_diagnosis(reliability: Reliability) -> dict[str, Extreme]:
    """Over the checked observations; empty if there is none. Sizes in different units are compared in sigmas."""
    estimate = reliability.estimate
    if not estimate.checked.any():
        return {}
    redundancy = np.where(estimate.checked, estimate.redundancy, np.nan)
    measures = {  # how bad each observation is, and the value to show
        "residual": (ratio(np.abs(estimate.residuals), estimate.covariance.sigma), estimate.residuals),
        "redundancy": (-redundancy, redundancy),
        "test_statistic": (np.abs(estimate.w), estimate.w),
        "detectable_error": (reliability.controllability, reliability.detectable_errors),
        "sensitivity": (reliability.overall_sensitivities, reliability.overall_sensitivities),
        "sensitivity_of_interest": (reliability.sensitivities, reliability.sensitivities),
    }
    extremes = {}
    for name, (badness, values) in measures.items():
        # One degree of freedom leaves none to estimate a variance from, and then no size is detectable.
        row = int(next(iter(largest(badness, 1)), largest(-redundancy, 1)[0]))
        extremes[name] = Extreme(row, float(values[row]))
    return extremes
