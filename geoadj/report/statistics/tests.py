"""The sections on the three tests of Steeves and Fraser (1983)."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from geoadj.analysis.assessment import Assessment
from geoadj.analysis.goodness_of_fit import MIN_EXPECTED, Classes, GoodnessOfFit
from geoadj.arrays import largest, ratio
from geoadj.errors import counted
from geoadj.report.document import (
    Block,
    Column,
    Detail,
    Histogram,
    Paragraph,
    Section,
    Table,
    figure,
    integers,
    numbers,
    outcome,
    words,
)
from geoadj.report.statistics.verdict import residual_size, variance_interval
from geoadj.report.subject import Subject

BAR_WIDTH = 24
MAX_SHOWN = 3  # statistics, where none is beyond the limit


def test_sections(assessment: Assessment, subject: Subject, detail: Detail) -> list[Section]:
    if not assessment.estimate.dof:
        return []
    return [
        Section("Chi-square test on the variance factor", list(_variance_factor(assessment))),
        Section("Goodness of fit of the standardized residuals", list(_goodness_of_fit(assessment, detail))),
        Section(f"Outliers ({assessment.outlier_test.method})", list(_outliers(assessment, subject, detail))),
    ]


def brief_test_sections(assessment: Assessment, subject: Subject, rows: int) -> list[Section]:
    if not assessment.estimate.dof:
        return []
    fit = [
        block for block in _one_fit("All residuals", assessment.fit_test, charts=True) if not isinstance(block, Table)
    ]
    return [
        Section("Variance factor", [next(_variance_factor(assessment))]),
        Section("Goodness of fit", fit),
        Section(
            f"Outliers ({assessment.outlier_test.method})",
            list(_outliers(assessment, subject, Detail(rows, brief=True))),
        ),
    ]


def _variance_factor(assessment: Assessment) -> Iterator[Block]:
    estimate, test, shares = assessment.estimate, assessment.variance_test, assessment.shares
    word, tone = outcome(test.passed)
    yield Paragraph(
        f"{residual_size(assessment).capitalize()}. The factor is {figure(estimate.sum_of_squares, 5)} "
        f"/ {estimate.dof} = {figure(estimate.variance_factor)}, and its {variance_interval(assessment)} "
        f"{'holds' if test.passed else 'does not hold'} 1: {word}.",
        tone,
    )
    if len(shares) > 1:
        yield Table(
            [words("kind", (name.replace("_", " ") for name in shares))],
            [
                integers("count", (share.count for share in shares.values())),
                numbers("redundancy", (share.redundancy for share in shares.values()), 2),
                numbers("sum of squares", (share.sum_of_squares for share in shares.values()), 2),
                numbers("variance factor", (share.variance_factor for share in shares.values()), 3),
            ],
        )


def _goodness_of_fit(assessment: Assessment, detail: Detail) -> Iterator[Block]:
    yield from _one_fit("All residuals", assessment.fit_test, charts=True)
    for name, fit in assessment.fit_tests.items() if len(assessment.kinds) > 1 else ():
        if fit.histogram.observed.any():
            yield from _one_fit(
                f"{name.replace('_', ' ').capitalize()} residuals", fit, charts=detail.rows is None or detail.figures
            )


def _one_fit(title: str, fit: GoodnessOfFit, *, charts: bool) -> Iterator[Block]:
    word, tone = outcome(fit.passed)
    count = round(fit.histogram.observed.sum())
    if fit.classes is None:
        yield Paragraph(f"{title} ({count}): not tested, as they hold too little redundancy.", "quiet")
    else:
        statistic = f"chi-square {fit.statistic:.2f} in {len(fit.classes.expected)} classes"
        yield Paragraph(f"{title} ({count}): {statistic}, limit {fit.critical:.2f}: {word}.", tone)
        if charts:
            shared = round(fit.classes.observed.sum()) < count
            yield _class_table(fit.classes, "Residuals that are bound to be equal share one count." if shared else "")
    if charts and count >= 2 * MIN_EXPECTED:
        yield Histogram("Standardized residuals", fit.histogram.edges, fit.histogram.observed, fit.histogram.expected)


def _class_table(classes: Classes, caption: str) -> Table:
    scale = BAR_WIDTH / max(classes.observed.max(), classes.expected.max())
    bars = []
    for observed, expected in zip(classes.observed, classes.expected, strict=True):
        bar, mark = ("#" * round(observed * scale)).ljust(BAR_WIDTH), round(expected * scale)
        bars.append(f"{bar[: mark - 1]}o{bar[mark:]}".rstrip())
    return Table(
        [Column("class", [f"{lower:z.2f} to {upper:z5.2f}" for lower, upper in pairwise(classes.edges)])],
        [
            numbers("observed", classes.observed, int((classes.observed % 1).any())),
            numbers("expected", classes.expected, 1),
            numbers("contribution", classes.contributions, 2),
            Column("# observed, o normal", bars, numeric=False, pictorial=True),
        ],
        caption,
    )


def _outliers(assessment: Assessment, subject: Subject, detail: Detail) -> Iterator[Block]:
    test, estimate = assessment.outlier_test, assessment.estimate
    if test.critical is None:
        yield Paragraph(
            f"Not tested: {test.symbol} needs residuals, and two degrees of freedom. "
            "With a known variance factor, --outlier-test normal-max needs neither.",
            "caution",
        )
        return
    if test.instead_of:
        yield Paragraph(
            f"With only {counted(estimate.dof, 'degree')} of freedom, {test.instead_of} would miss most blunders. "
            "The residuals are tested against the stated sigmas instead, by w."
        )
    sizes, count = np.abs(test.statistics), int(test.flagged.sum())
    rows = largest(np.where(test.flagged, sizes, np.nan), detail.rows) if count else largest(sizes, MAX_SHOWN)
    text = f"The limit for {test.symbol} is {test.critical:.4f}. "
    if count:
        text += f"Beyond it: {count} of {counted(estimate.observation_count, 'observation')}, not left out."
    else:
        text += "No observation reaches it. The largest:"
    yield Paragraph(text, outcome(test.passed)[1])
    if estimate.covariance.correlated and assessment.policy.residual_deviations == "exact":
        # Its statistic weighs its partners' residuals too, and so is not its own residual over a deviation.
        heading, tested = "error", assessment.reliability.errors
        deviations = np.abs(ratio(tested, test.statistics))
    else:
        heading, tested, deviations = "residual", estimate.residuals, test.deviations
    columns = [
        subject.amounts(heading, rows, tested),
        subject.amounts("std. dev.", rows, deviations),
        subject.amounts("critical", rows, test.critical * deviations),
        numbers(test.symbol, test.statistics[rows], 2),
    ]
    yield Table(subject.mixed_keys(rows), columns, marked=test.flagged[rows].tolist())
    yield from detail.omitted(len(rows), count, "largest")
    if count > 1 and not detail.brief:
        yield Paragraph("One mistake can take its neighbours beyond the limit too.", "quiet")
