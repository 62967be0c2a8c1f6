"""A chart as SVG."""

import math
from typing import Any

import numpy as np
from markupsafe import Markup

from geoadj.arrays import Floats
from geoadj.report.document import Histogram
from geoadj.report.drawing.layout import round_number
from geoadj.report.drawing.templates import render
from geoadj.report.figures import Chart, Series

LEFT, RIGHT, TOP, BOTTOM = 66.0, 548.0, 12.0, 250.0
MAX_POINTS = 3000


def histogram_chart(histogram: Histogram) -> Chart:
    step = histogram.edges[2] - histogram.edges[1]
    middles, x = histogram.edges[1] + step * (np.arange(len(histogram.observed)) - 0.5), np.linspace(-5, 5, 101)
    curve = histogram.observed.sum() * step * np.exp(-(x**2) / 2) / math.sqrt(math.tau)
    series = [Series("observed", middles, histogram.observed, "bars"), Series("normal", x, curve, "line", 1)]
    return Chart("The outermost classes hold all beyond them.", "standardized residual", "count", series)


def chart_svg(chart: Chart) -> Markup:
    x_ticks, y_ticks = (_ticks(np.concatenate([getattr(series, axis) for series in chart.series])) for axis in "xy")

    def across(x: Floats) -> list[float]:
        return list(np.interp(x, x_ticks[[0, -1]], [LEFT, RIGHT]).round(1).tolist())

    def down(y: Floats) -> list[float]:
        return list(np.interp(y, y_ticks[[0, -1]], [BOTTOM, TOP]).round(1).tolist())

    def drawn(series: Series) -> dict[str, Any]:
        known = np.flatnonzero(np.isfinite(series.x + series.y))
        shown = known[:: math.ceil(len(known) / MAX_POINTS) or 1]
        points = list(zip(across(series.x[shown]), down(series.y[shown]), strict=True))
        if series.style == "bars":
            half = 0.45 * (points[1][0] - points[0][0])
            path = "".join(f"M{x - half:.1f} {BOTTOM}V{y}h{2 * half:.1f}V{BOTTOM}z" for x, y in points)
        elif series.style in ("line", "area"):
            path = "M" + "L".join(f"{x} {y}" for x, y in points)
        else:
            path = "".join(f"M{x} {y}h0" for x, y in points)
        label = series.label + f" ({len(shown):,} of {len(known):,})" * (len(shown) < len(known))
        return {"style": series.style, "colour": series.colour % 4, "path": path if points else "", "label": label}

    return render(
        "chart.svg",
        chart=chart,
        box=(LEFT, RIGHT, TOP, BOTTOM),
        x_ticks=list(zip(across(x_ticks), (f"{tick:z.10g}" for tick in x_ticks), strict=True)),
        y_ticks=list(zip(down(y_ticks), (f"{tick:z.10g}" for tick in y_ticks), strict=True)),
        series=[drawn(series) for series in chart.series],
    )


def _ticks(values: Floats) -> Floats:
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    lowest, highest = float(values.min()), float(values.max())
    step = round_number(
        (highest - lowest) / 3.5 if highest - lowest > 1e-9 * abs(highest) else abs(highest) / 10 or 1.0
    )
    first = math.floor(lowest / step + 1e-9)
    return step * np.arange(first, max(math.ceil(highest / step - 1e-9), first + 1) + 1)
