"""The JSON that every model's result has."""

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from geoadj.adjustment.verdict import Verdict, failure_class
from geoadj.analysis.assessment import Assessment
from geoadj.analysis.goodness_of_fit import Classes, GoodnessOfFit
from geoadj.analysis.hypotheses import HypothesisTest
from geoadj.analysis.outliers import residual_deviations
from geoadj.analysis.self_diagnosis import self_diagnosis
from geoadj.report.records import Json, Records
from geoadj.report.statistics.verdict import worded_verdict
from geoadj.report.subject import Subject
from geoadj.version import RESULT_FORMAT, __version__


def verdict_json(verdict: Verdict, assessment: Assessment, subject: Subject) -> dict[str, Any]:
    """Return the keys that a result opens with: its format, the verdict and the causes."""
    return {
        "format": RESULT_FORMAT,
        "version": __version__,
        "verdict": {
            "passed": verdict.passed,
            "cause": failure_class(verdict, assessment, subject.diagnosis),
            "grade": verdict.grade,
            "text": worded_verdict(verdict, assessment, subject).text,
        },
        "causes": subject.diagnosis.records(),
    }


def statistics_json(assessment: Assessment, subject: Subject) -> dict[str, Any]:
    return tests_json(assessment) | {"reliability": _reliability(assessment, subject)}


def tests_json(assessment: Assessment) -> dict[str, Any]:
    estimate, policy, outliers = assessment.estimate, assessment.policy, assessment.outlier_test
    return {
        "settings": {setting.name: getattr(policy, setting.name) for setting in fields(policy)},
        "summary": {
            "observations": estimate.observation_count,
            "unknowns": len(estimate.parameters),
            "datum_defect": estimate.datum_defect,
            "dof": estimate.dof,
            "iterations": estimate.iterations,
            "sum_of_squares": estimate.sum_of_squares,
            "variance_factor": estimate.variance_factor,
            "sigma_scale": policy.sigma_scale(estimate),
            "kinds": {
                name: asdict(share) | {"variance_factor": share.variance_factor}
                for name, share in assessment.shares.items()
            },
        },
        "tests": {
            "variance_factor": asdict(assessment.variance_test),
            "goodness_of_fit": {
                **_fit(assessment.fit_test),
                "kinds": {name: _fit(fit) for name, fit in assessment.fit_tests.items()},
            },
            "outliers": {"method": outliers.method, "critical": outliers.critical, "passed": outliers.passed}
            | ({"instead_of": outliers.instead_of} if outliers.instead_of else {}),
        },
    }


def observations_json(assessment: Assessment, subject: Subject) -> Records:
    estimate, convert = assessment.estimate, subject.in_json_units
    reliability, chosen = assessment.reliability, assessment.chosen_reliability
    measures = {
        "test_deviation": convert(assessment.outlier_test.deviations),
        "error": convert(reliability.errors),
        "sigma_error": convert(reliability.error_sigmas),
        "standardized_error": reliability.standardized_errors,
        "detectable_error": convert(reliability.detectable_errors),
        "controllability": reliability.controllability,
        "blank_range": reliability.blank_ranges,
        "u_t": reliability.nuisance_shares,
        "u_k": reliability.interest_shares,
        "empirical_sensitivity": reliability.empirical_sensitivities,
        "sensitivity": reliability.sensitivities,
    }
    if chosen:
        measures |= {
            "chosen_empirical_sensitivity": chosen.empirical_sensitivities,
            "chosen_sensitivity": chosen.sensitivities,
        }
    return subject.identities() | {
        "sigma": convert(estimate.covariance.sigma),
        "residual": convert(estimate.residuals),
        "sigma_residual": convert(residual_deviations(estimate, assessment.policy)),
        "redundancy": estimate.redundancy,
        "w": estimate.w,
        "tau": estimate.tau,
        "flagged": assessment.outlier_test.flagged,
        **{key: values.astype(np.float32) for key, values in measures.items()},  # seven digits keep the file small
    }


def _reliability(assessment: Assessment, subject: Subject) -> Json:
    def extreme(key: str, row: int, value: float) -> Json:
        sized = key in ("residual", "detectable_error")
        stated = subject.in_json_units(np.array([value]), np.array([row]))[0] if sized else value
        return {"observation": subject.numbers([row])[0], "value": stated}

    def group(family: str, tests: list[HypothesisTest]) -> Records:
        units = np.array([subject.families[family].json_unit(test) for test in tests])
        keys: tuple[str, ...] = ("dof", "statistic", "critical", "flagged", "sensitivity", "blind", "detectable")
        if assessment.chosen_reliability:
            keys += ("chosen_sensitivity",)
        columns: dict[str, Any] = {key: np.array([getattr(test, key) for test in tests]) for key in keys}
        for key in ("errors", "sigmas"):
            values = [getattr(test, key) for test in tests]
            columns[key] = (
                [part / unit for part, unit in zip(values, units, strict=True)] if (units != 1).any() else values
            )
        return Records(
            {
                "name": np.array([test.name for test in tests], object),
                **columns,
                "detectable": columns["detectable"] / units,
            }
        )

    extremes = self_diagnosis(assessment.chosen_reliability or assessment.reliability)
    return {
        "delta0": assessment.reliability.delta0,
        "group_distribution": "F" if assessment.policy.estimated_from(assessment.estimate) else "chi-square",
        "self_diagnosis": {key: extreme(key, found.row, found.value) for key, found in extremes.items()},
        "unchecked": subject.numbers(np.flatnonzero(assessment.estimate.unchecked)),
        "inseparable": [
            {
                "observations": subject.numbers(found.rows),
                "correlation": found.correlation,
                "blank_range": found.blank_range,
            }
            for found in assessment.inseparable
        ],
        "group_tests": {family: group(family, tests) for family, tests in assessment.hypothesis_tests.items()},
    }


def _fit(fit: GoodnessOfFit) -> Json:
    summary = {name: getattr(fit, name) for name in ("statistic", "critical", "passed", "dof")}
    return summary | {"classes": _classes(fit.classes) if fit.classes else [], "histogram": _classes(fit.histogram)}


def _classes(classes: Classes) -> Records:
    bounds = {"lower": classes.edges[:-1], "upper": classes.edges[1:]}
    return Records(bounds) | {
        "observed": classes.observed,
        "expected": classes.expected,
        "contribution": classes.contributions,
    }
