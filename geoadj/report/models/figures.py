"""What is drawn of a fitted model."""

import numpy as np

from geoadj.arrays import Floats
from geoadj.models.fit import Fit
from geoadj.report.figures import Chart, Map, Series


def fit_chart(fit: Fit) -> Chart:
    """Against the one variable, if there is one; a camera's points in the image; else row by row."""
    formulation = fit.formulation
    data, dependent, adjusted = formulation.data, np.flatnonzero(formulation.dependent), fit.projection.adjusted
    fitted = data.values + (adjusted - formulation.model.observations).reshape(data.values.shape)
    flagged = np.isin(np.arange(len(data.names)), fit.items[fit.assessment.outlier_test.flagged])
    if len(data.columns) == 2 or (len(dependent) != 1 and len(data.columns) > 1):
        x, y = dependent[:2] if len(dependent) > 1 else (0, 1)
        labels, seen, expected = (data.columns[x], data.columns[y]), data.values[:, [x, y]], fitted[:, [x, y]]
    else:
        y, rows = dependent[0] if len(dependent) else 0, np.arange(1.0, len(data.names) + 1)
        labels, seen, expected = (
            ("row", data.columns[y]),
            np.column_stack([rows, data.values[:, y]]),
            np.column_stack([rows, fitted[:, y]]),
        )
    expected = expected[np.argsort(expected[:, 0], kind="stable")]
    series = [
        Series("observed", seen[~flagged, 0], seen[~flagged, 1]),
        Series("flagged", seen[flagged, 0], seen[flagged, 1], "alarm"),
        Series("fitted", expected[:, 0], expected[:, 1], "line" if len(dependent) == 1 else "points", 1),
    ]
    return Chart("The data, and what the model makes of them.", *labels, series)


def residual_map(fit: Fit, positions: Floats, residuals: Floats) -> Map:
    tests = fit.assessment.hypothesis_tests["point"]
    roles = np.array(["flagged" if test.flagged else "adjusted" for test in tests], object)
    names = np.array([test.name for test in tests], object)
    return Map(
        names, positions[:, :2], roles, arrows=residuals[:, :2], arrows_as="residuals in plan", plain_as="common"
    )
