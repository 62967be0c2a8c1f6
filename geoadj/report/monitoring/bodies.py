"""The rigid motion and the strain of a group of stations."""

from collections.abc import Iterator

import numpy as np

from geoadj.adjustment.precision import Positions
from geoadj.errors import listing
from geoadj.report.document import Block, Column, Fact, Facts, Table, figure, words
from geoadj.report.monitoring.quantities import PPM, own_components
from geoadj.tasks.monitoring import Monitoring
from geoadj.tasks.monitoring.bodies import RIGID, Body

TESTS = {"motion": "Rigid motion", "strain": "Strain", "rest": "Other deformation"}
TURNS = {"rotation": "turn, clockwise", "tilt_e": "tilt, east side up", "tilt_n": "tilt, north side up"}
STRAINS = {"strain_e": "strain to the east", "strain_n": "strain to the north", "shear": "shear"}


def body_blocks(monitoring: Monitoring, body: Body) -> Iterator[Block]:
    if body.fault:
        return
    units, (first, last) = monitoring.units, (monitoring.used[number].date for number in body.epochs)
    facts = [Fact("Stations", f"{listing(body.stations)}, from {first} to {last}")]
    for name, label in TESTS.items():
        if (test := body.tests[name]).dof:
            figures = f"{figure(test.statistic)}, limit {figure(test.critical)}, {test.dof} dof"
            word = "not significant" if test.passed else "significant"
            facts.append(Fact(label, f"{word}: {figures}", "plain" if test.passed else "caution"))
    largest, least, azimuth = body.principal_strains
    if np.isfinite(largest):
        towards = f"{units.bearing(azimuth, np.pi)} {units.bearing_name}"
        facts.append(Fact("Principal strains", f"{_ppm(largest)} towards {towards}, and {_ppm(least)} across that"))
    yield Facts(facts)
    labels, values, sigmas = zip(*_rows(monitoring, body), strict=True)
    yield Table([words("parameter", labels)], [Column("estimate", values), Column("sd", sigmas)])


def _rows(monitoring: Monitoring, body: Body) -> Iterator[tuple[str, str, str]]:
    """Those that its stations show."""
    amount, (values, sigmas) = monitoring.units.amount, np.transpose([body.parameters[name] for name in RIGID[:3]])
    shift = Positions(values[None], np.diag(sigmas**2)[None])
    for part in own_components(monitoring.notation, shift, monitoring.common.axes):
        yield f"shift in {part.name}", amount(part.values[0]), amount(part.sigmas[0])
    for name, label in (TURNS | STRAINS).items():
        if np.isfinite(body.parameters[name][0]):
            value, sigma = (amount(each, True) if name in TURNS else _ppm(each) for each in body.parameters[name])
            yield label, value, sigma


def _ppm(strain: float) -> str:
    return f"{strain / PPM:z.1f} ppm"
