"""What a transformation adds to the report of a model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geoadj.errors import listing
from geoadj.models.fit import Fit
from geoadj.models.transformation import Transformation
from geoadj.network.units import METRES, Units
from geoadj.report.document import Block, Detail, Paragraph, Section, Table, numbers, words
from geoadj.report.models.fit import points_json, points_table
from geoadj.report.network.subject import small_column

PROJ_UNITS = {"usft": "us-ft"}  # where PROJ has another name than ours


def transformation_sections(transformation: Transformation, fit: Fit, detail: Detail) -> list[Section]:
    others, axes = transformation.others, fit.formulation.conditions
    residuals, tests = point_residuals(fit), fit.assessment.hypothesis_tests["point"]
    statistics = np.array([test.statistic for test in tests])
    rows = detail.choose(np.arange(len(tests)), statistics)
    flagged = [tests[row].flagged for row in rows]
    columns = [
        *(small_column(Units(), axis, column) for axis, column in zip(axes, residuals[rows].T, strict=True)),
        small_column(Units(), "length", np.sqrt(np.nansum(residuals[rows] ** 2, axis=1))),
        numbers("chi-square", statistics[rows], 2),
        numbers("limit", (tests[row].critical for row in rows), 2),
        words("", ("*" if tests[row].flagged else "" if tests[row].dof else "unchecked" for row in rows)),
    ]
    common: list[Block] = [
        Table(
            [words("name", (tests[row].name for row in rows))],
            columns,
            "Transformed source less target, and the test of each point",
            flagged,
        ),
        *detail.omitted(len(rows), len(tests), "worst"),
    ]
    for side, names in (("Only in the source", others.names), ("Only in the target", transformation.unmatched_targets)):
        most = len(names) if detail.optional else 12
        if names:
            common.append(Paragraph(f"{side}: {listing(names, most=most)}."))
    return [
        Section("PROJ string", _proj_blocks(transformation, fit), in_brief=True),
        Section("Common points", common, in_brief=True),
        Section(
            "Transformed points",
            points_table(others.names, axes, *transformation.transformed(fit), detail),
            in_brief=True,
        ),
    ]


def proj_string(transformation: Transformation, fit: Fit) -> str:
    """From the numbers in the source table to those in the target table, whatever their units.

    Tables in one unit get one operation, with its shifts in that unit. Others get a pipeline that goes through metres.
    """
    source, target = transformation.source.column_units, transformation.target.column_units
    if len({*source, *target}) == 1:
        return transformation.proj(fit.shared, METRES[source[0]])
    steps = [transformation.proj(fit.shared)]
    if set(source) != {"m"}:
        steps.insert(0, _conversion(source, ["m"] * len(source)))
    if set(target) != {"m"}:
        steps.append(_conversion(["m"] * len(target), target))
    return " +step ".join(["+proj=pipeline", *steps])


def _conversion(given: Sequence[str], wanted: Sequence[str]) -> str:
    """The PROJ step from one unit for each axis to another."""
    if given[0] != given[1] or wanted[0] != wanted[1]:  # unitconvert has one unit for both east and north
        factors = [METRES[old] / METRES[new] for old, new in zip(given, wanted, strict=True)]
        return " ".join(["+proj=affine", *(f"+s{n}{n}={factor:.15g}" for n, factor in enumerate(factors, 1))])
    words = ["+proj=unitconvert"]
    for axes, old, new in zip(("xy", "z"), given[1:], wanted[1:], strict=False):
        words += [f"+{axes}_in={PROJ_UNITS.get(old, old)}", f"+{axes}_out={PROJ_UNITS.get(new, new)}"]
    return " ".join(words)


def _proj_blocks(transformation: Transformation, fit: Fit) -> list[Block]:
    blocks: list[Block] = [Paragraph(proj_string(transformation, fit), "verbatim")]
    source, target = (
        listing(data.column_units) if len(set(data.column_units)) > 1 else data.column_units[0]
        for data in (transformation.source, transformation.target)
    )
    if (source, target) != ("m", "m"):
        blocks.append(Paragraph(f"It takes coordinates in {source} and gives them in {target}, as in the tables."))
    return blocks


def point_residuals(fit: Fit) -> np.ndarray[Any, Any]:
    residuals = np.full(fit.formulation.model.wanted.shape, np.nan)
    residuals[fit.formulation.model.wanted] = fit.estimate.residuals
    return residuals


def transformation_json(transformation: Transformation, fit: Fit) -> dict[str, Any]:
    others = transformation.others
    return {
        "proj": proj_string(transformation, fit),
        "matrix": transformation.matrix(fit.shared),
        "unmatched": {"source": others.names, "target": transformation.unmatched_targets},
        "points": points_json(others.names, fit.formulation.conditions, *transformation.transformed(fit)),
    }
