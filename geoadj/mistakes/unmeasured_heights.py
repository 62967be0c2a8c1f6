"""A field book whose heights of instrument and target were left at zero."""

from collections.abc import Iterator

import numpy as np

from geoadj.arrays import Floats
from geoadj.errors import Problem
from geoadj.network import kinds
from geoadj.network.reduced import ReducedNetwork

MIN_MISFIT = 3.0  # times the sigmas, which is more than optimism


def offer_plan_only(network: ReducedNetwork, w: Floats) -> Iterator[Problem]:
    """Yield a warning for each book whose instrument heights are mostly zero, and whose zenith angles do not fit.

    `w` has Baarda's statistic for each used observation.
    """
    used = network.used
    for book in network.books:
        checked = used.of(kinds.ZENITH) & (used.file == book.file) & ~np.isnan(w)
        if book.heights_unmeasured and checked.any() and np.mean(w[checked] ** 2) > MIN_MISFIT**2:
            message = (
                "the instrument heights are zero, and the zenith angles do not fit. If the heights were not measured, "
                "adjust with --plan-only."
            )
            yield Problem(message, network.files[book.file])
