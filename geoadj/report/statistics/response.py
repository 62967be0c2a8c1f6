"""The section and the JSON on response-based reliability."""

from collections.abc import Callable

import numpy as np

from geoadj.analysis.response import Response
from geoadj.arrays import Indices
from geoadj.report.document import Block, Column, Detail, Paragraph, Section, Table, figure, numbers, words
from geoadj.report.figures import Chart, Series
from geoadj.report.records import Json, Records


def response_section(
    response: Response | None,
    keys: Callable[[Indices], list[Column]],
    detail: Detail,
    more: Callable[[Indices], list[Column]] = lambda _: [],
) -> Section:
    blocks: list[Block] = []
    if response is not None:
        rows, judged = np.flatnonzero(~np.isnan(response.h)), int(response.judged.sum())
        criteria = "0.5 < h <= 1.5 and h - 2.2 h^2 < w < h - h^2" if response.correlated else "h > 0.5"
        text = f"{response.meets_criteria.sum()} of {judged} measurements meet Proszynski's criteria, {criteria}."
        if judged < len(rows):
            text += f" The other {len(rows) - judged} are examined only with --reliability all."
        text += f" The mean h is {response.h[rows].mean():.3f}, and gamma is {figure(response.gamma, 3)}"
        text += "." if np.isnan(response.eta) else f"; eta is {figure(response.eta, 3)}."
        if response.gamma < 1:
            text += " Those criteria are too strict for an errors-in-variables model, whose mean h cannot reach gamma."
        blocks.append(Paragraph(text))
        blocks += [_chart(response)] if detail.figures else []
        if detail.optional:
            shown = detail.choose(rows, 1 - response.h[rows])
            rows, omitted = shown, detail.omitted(len(shown), len(rows), "with the least h")
            columns = [numbers(name, getattr(response, name)[rows], 3) for name in "hwk"]
            verdicts = np.select([~response.judged, response.meets_criteria], ["-", "met"], "not met")[rows]
            blocks.append(Table(keys(rows), [*more(rows), *columns, words("criteria", verdicts)]))
            blocks += omitted
    return Section("Response-based reliability", blocks)


def _chart(response: Response) -> Chart:
    h, met, failed = np.linspace(0.5, 1.5, 41), response.meets_criteria, response.judged & ~response.meets_criteria
    series = [
        Series("acceptance region", np.append(h, h[::-1]), np.append(h - h**2, (h - 2.2 * h**2)[::-1]), "area", 2),
        Series("meets the criteria", response.h[met], response.w[met]),
        Series("does not", response.h[failed], response.w[failed], "alarm"),
    ]
    return Chart("Each measurement's own response h, and its asymmetry index w.", "h", "w", series)


def response_json(response: Response, identities: Records) -> Json:
    met = np.where(response.judged, response.meets_criteria, np.array(None))
    measures = identities | {"h": response.h, "w": response.w, "k": response.k, "meets_criteria": met}
    return {
        "response": {"gamma": response.gamma, "eta": response.eta, "correlated": response.correlated},
        "measurements": measures,
    }
