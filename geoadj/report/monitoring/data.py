"""A series of epochs as JSON, in metres, years and decimal degrees."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import compress
from typing import Any

import numpy as np

from geoadj.adjustment.judgement import Judgement
from geoadj.adjustment.precision import Positions
from geoadj.analysis.series.accounts import Judged
from geoadj.arrays import Floats
from geoadj.network.axes import in_own_axes
from geoadj.network.kinds import AXIS_LETTERS, SPACE
from geoadj.network.notation import Notation
from geoadj.network.units import DEGREE
from geoadj.report.monitoring.quantities import components, epoch_scales, lengths_and_azimuths, own_components
from geoadj.report.monitoring.report import verdict_text
from geoadj.report.network.criteria import criteria_json
from geoadj.report.network.data import ellipses_json
from geoadj.report.records import Json, Records
from geoadj.tasks.monitoring import Monitoring
from geoadj.tasks.monitoring.bodies import RIGID, Body
from geoadj.tasks.monitoring.movements import Tests
from geoadj.version import RESULT_FORMAT, __version__


def monitoring_json(monitoring: Monitoring, judgements: Sequence[Judgement]) -> dict[str, Any]:
    names, stability = monitoring.common.names, monitoring.stability
    scale = monitoring.stability.scales
    worst = int(scale.ratios[:, 0].argmax())
    return {
        "format": RESULT_FORMAT,
        "version": __version__,
        "input": [each.file for each in monitoring.inputs],
        "method": "series",
        "verdict": {"passed": monitoring.passed, "text": verdict_text(monitoring)},
        "tests": {
            "series": {"alpha": monitoring.settings.alpha, "tail": stability.tail, "passed": monitoring.passed},
            "reference": {
                "stations": list(compress(names, monitoring.candidates)),
                "stable": list(compress(names, stability.reference.members & stability.found)),
                "passed": stability.found and bool(stability.reference.kept.sum() == monitoring.candidates.sum()),
            },
            "scale": {
                "statistic": scale.statistics[worst, 0],
                "critical": scale.limits[worst, 0],
                "passed": not scale.moved[0] if scale.ratios.any() else None,
                "taken_out": stability.scale_is_free,
            },
        },
        "axis": monitoring.axis and monitoring.axis.azimuth / DEGREE,
        "epochs": _epochs(monitoring),
        "stations": _stations(monitoring),
        "bodies": [_body(monitoring, body) for body in monitoring.bodies if not body.fault],
        "criteria": criteria_json(judgements),
    }


def _epochs(monitoring: Monitoring) -> list[Json]:
    scales = zip(*(column.tolist() for column in epoch_scales(monitoring)), strict=True)
    return [
        {
            "file": each.file,
            "date": each.date if monitoring.years is not None else None,
            "dof": each.epoch and each.epoch.dof,
            "variance_factor": each.epoch and each.epoch.variance_factor,
            **dict(
                zip(
                    ("scale", "sigma_scale", "scale_changed"),
                    (None, None, False) if each.left_out else next(scales),
                    strict=True,
                )
            ),
            "causes": each.epoch.causes if each.epoch else [],
            "corrected": bool(each.epoch and each.epoch.is_corrected),
            "left_out": each.left_out or None,
        }
        for each in monitoring.inputs
    ]


def _changes(monitoring: Monitoring, changes: Positions, prefix: str) -> dict[str, Floats]:
    """In east, north and height; and also in the input's own axes, and along and across the stated one."""
    parts = [*own_components(Notation(), changes, [*SPACE]), *components(monitoring, changes)]
    parts += own_components(monitoring.notation, changes, monitoring.common.axes)
    lengths, azimuths = lengths_and_azimuths(changes)
    values = {part.heading(prefix): part.values for part in parts}
    return (
        values
        | {f"sigma_{part.name}": part.sigmas for part in parts}
        | {"length": lengths, "azimuth": azimuths / DEGREE}
    )


def _tested(tests: Tests) -> dict[str, Any]:
    significant = np.where(np.isnan(tests.limits), np.array(None), tests.significant)
    return {"statistic": tests.statistics, "critical": tests.limits, "significant": significant}


def _stations(monitoring: Monitoring) -> Records:
    movements, count = monitoring.movements, len(monitoring.common.names)
    dates = np.array([each.date if monitoring.years is not None else None for each in monitoring.used], object)

    def apart(part: Judged | None) -> Records:
        if part is None:
            return Records({"account": [None] * count}, np.zeros(count, bool))
        step_dates = np.where(np.equal(np.array(part.accounts, object), "step"), dates[part.steps - 1], np.array(None))
        tests = movements.worst([part])
        return Records({"account": part.accounts, "step_date": step_dates, **_tested(tests)}, ~np.isnan(tests.limits))

    velocity = _changes(monitoring, movements.velocities, "") | _tested(movements.worst(tests=movements.creep_tests))
    step = _changes(monitoring, movements.steps, "d") | _tested(movements.worst(tests=movements.step_tests))
    places = np.flatnonzero([not each.left_out for each in monitoring.inputs])
    return Records({"name": monitoring.common.names}) | {
        "reference": monitoring.candidates,
        "stable": monitoring.stability.reference.members & monitoring.stability.found,
        "moved": movements.moved,
        "account": np.where(movements.tested, np.array(movements.accounts, object), np.array(None)),
        **_changes(monitoring, movements.displacements, "d"),
        "ellipse": ellipses_json(movements.displacements),
        **_tested(movements.worst()),
        "velocity": Records(
            {**velocity, "detectable": movements.detectable_velocities}, np.full(count, monitoring.years is not None)
        ),
        "step": Records(
            {
                "date": dates[movements.step_epochs],
                "epoch": places[movements.step_epochs],
                **step,
                "detectable": movements.detectable_steps,
            }
        ),
        "plan": apart(movements.parts.get("plan")),
        "height": apart(movements.parts.get("height")),
        "series": _series(monitoring, dates, places),
    }


def series_columns(monitoring: Monitoring) -> tuple[Floats, Floats, dict[str, Floats]]:
    """A row for each station in each epoch that has it, by station: its number, that of the epoch, and its values."""
    movements = monitoring.movements
    stations, epochs = np.nonzero(movements.present.T)
    changes = Positions(
        *(
            np.array([getattr(each, name) for each in movements.series])[epochs, stations]
            for name in ("values", "covariances")
        )
    )
    positions = movements.origins[stations] + changes.values
    columns = dict(zip(AXIS_LETTERS, positions.T, strict=True))
    if axes := monitoring.notation.axes:
        columns |= dict(zip("xyz", in_own_axes(axes, positions).T, strict=True))
    return stations, epochs, columns | _changes(monitoring, changes, "d")


def _series(monitoring: Monitoring, dates: Floats, places: Floats) -> list[Records]:
    stations, epochs, columns = series_columns(monitoring)
    columns = {"epoch": places[epochs], "date": dates[epochs], **columns}
    stops = np.cumsum(np.bincount(stations, minlength=len(monitoring.common.names))).tolist()
    spans = zip([0, *stops], stops, strict=False)
    return [Records({key: column[start:stop] for key, column in columns.items()}) for start, stop in spans]


def _body(monitoring: Monitoring, body: Body) -> Json:
    largest, least, azimuth = body.principal_strains
    sizes = {name: DEGREE if name in RIGID[3:] else 1.0 for name in body.parameters}
    return {
        "name": body.name,
        "stations": body.stations,
        **{key: monitoring.used[number].date for key, number in zip(("from", "to"), body.epochs, strict=True)},
        "parameters": {
            name: {"value": value / sizes[name], "sigma": sigma / sizes[name]}
            for name, (value, sigma) in body.parameters.items()
        },
        "principal_strains": {"largest": largest, "least": least, "azimuth": azimuth / DEGREE},
        "tests": {name: asdict(test) | {"passed": test.passed} for name, test in body.tests.items()},
    }
