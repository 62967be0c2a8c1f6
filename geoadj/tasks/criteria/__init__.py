"""Judging a solution against criteria."""

from collections.abc import Callable
from typing import Any

from geoadj.adjustment.judgement import Judgement
from geoadj.adjustment.solution import Solution
from geoadj.network.criteria import Criteria, Criterion
from geoadj.tasks.comparison.positions import PositionSet
from geoadj.tasks.criteria import precision, reliability, residuals
from geoadj.tasks.criteria.measure import Measure, inapplicable

__all__ = [
    "Measure",
    "criterion_title",
    "design_measures",
    "judge_adjustment",
    "judged",
    "stated_judgements",
]

DEFAULTS = dict.fromkeys(("variance_factor", "outliers"), Criterion(True, ("true",)))
BASELINE_TOLERANCE = 0.001
MAX_OFFENDERS = 50
OF_STATIONS = ("max_ellipse", "max_height_sigma", "relative_precision", "fgdc", "fgdc_local")
TITLES = {
    "max_loop_misclosure": "loop misclosure",
    "max_ellipse": "largest confidence ellipse",
    "max_height_sigma": "largest sigma in height",
    "min_redundancy": "least redundancy number",
    "max_detectable_error": "largest detectable error",
    "max_sensitivity": "largest sensitivity",
    "alta": "ALTA/NSPS relative positional precision",
    "fgdc": "FGDC network accuracy",
    "fgdc_local": "FGDC local accuracy",
    "baseline": "agreement with the approved result",
    "max_breakthrough": "breakthrough error",
    "still": "stability since the earlier epochs",
    "max_displacement": "largest displacement",
    "max_velocity": "largest velocity",
    "determined": "every station determined",
}


def criterion_title(name: str) -> str:
    """In words, for a client."""
    return TITLES.get(name, name.replace("_", " "))


def design_measures(solution: Solution, criteria: Criteria) -> dict[str, Measure]:
    """Those that depend on geometry and sigmas alone, and so can be judged before measuring."""
    values = {name: criterion.value for name, criterion in criteria.items()}
    exempt, corners = values.get("allow_unchecked", False), values.get("boundary", ())
    measures: dict[str, Callable[[Any], Measure]] = {
        "max_ellipse": lambda limit: precision.station_ellipses(solution, limit),
        "max_height_sigma": lambda limit: precision.height_sigmas(solution, limit),
        "relative_precision": lambda rule: precision.relative_precision(
            solution, rule, values.get("pairs", "observed"), corners if values.get("pairs") == "boundary" else ()
        ),
        "alta": lambda pairs: precision.relative_precision(
            solution,
            precision.alta_rule(solution.network.units),
            "all" if pairs == "all" else "boundary",
            corners,
            0.05,
        ),
        "max_breakthrough": lambda limits: (
            precision.breakthrough(solution, limits)
            if solution.breakthroughs
            else inapplicable("no `breakthrough` is named")
        ),
        "fgdc": lambda limit: precision.fgdc_accuracy(solution, limit, local=False),
        "fgdc_local": lambda limit: precision.fgdc_accuracy(solution, limit, local=True),
        "min_redundancy": lambda limit: reliability.redundancy(solution, limit, exempt),
        "max_detectable_error": lambda limits: reliability.detectable_error(solution, limits, exempt),
        "max_sensitivity": lambda limit: reliability.sensitivity(solution, limit, exempt),
    }
    found = {name: measure(values[name]) for name, measure in measures.items() if values.get(name)}
    if found.keys() & set(OF_STATIONS) or solution.dropped:
        missing = precision.undetermined(solution)
        found |= {"determined": missing} if len(missing.offenders) else {}
    return found


def judge_adjustment(solution: Solution, stated: Criteria, baseline: PositionSet | None) -> list[Judgement]:
    """By the stated criteria, and by the default ones that they leave."""
    return _judge(solution, {**DEFAULTS, **stated}, baseline) or [
        Judgement("criteria", None, note="every criterion is switched off")
    ]


def stated_judgements(solution: Solution) -> list[Judgement]:
    """By the network's own criteria alone, but for a baseline, which is in a file that only a check reads."""
    network = solution.network
    corners = network.criteria["boundary"].value if "boundary" in network.criteria else ()
    return (
        _judge(solution, network.criteria, None) if network.criteria and {*corners} <= {*network.stations.index} else []
    )


def _judge(solution: Solution, criteria: Criteria, baseline: PositionSet | None) -> list[Judgement]:
    values = {name: criterion.value for name, criterion in criteria.items()}
    tests: dict[str, Callable[[Any], Measure]] = {
        "variance_factor": lambda sides: residuals.variance_factor(solution, upper_only=sides == "upper"),
        "outliers": lambda _: residuals.outliers(solution),
        "goodness_of_fit": lambda _: residuals.goodness_of_fit(solution),
        "closures": lambda _: residuals.closures(solution),
        "max_loop_misclosure": lambda rule: residuals.loop_misclosure(solution, rule),
    }
    measures = {name: test(values[name]) for name, test in tests.items() if values.get(name)}
    measures |= design_measures(solution, criteria)
    if baseline is not None:
        measures["baseline"] = residuals.baseline(
            solution, baseline, values.get("baseline_tolerance", BASELINE_TOLERANCE)
        )
    if solution.estimate.dof == 1 and solution.closures:  # both tests are then of the one misclosure, which has a limit
        by_default = [name for name in DEFAULTS if criteria.get(name) is DEFAULTS[name]]
        measures |= dict.fromkeys(by_default, residuals.closures(solution))
    return judged(measures, criteria)


def judged(measures: dict[str, Measure], criteria: Criteria) -> list[Judgement]:
    return [
        measure.judged(name, ", ".join(criteria[name].words if name in criteria else ()), MAX_OFFENDERS)
        for name, measure in measures.items()
    ]
