"""The settings as keyword arguments, for the type checkers of those who call geoadj.

A type checker cannot derive these from the table, so each row has a line here, and a test holds the two together. The
type is what a caller may give, which can be wider than what is held: a length may be text with its unit.
"""

import datetime
from collections.abc import Mapping, Sequence
from typing import TypedDict

from geoadj import choices


class TestSettings(TypedDict, total=False):
    """The keywords of `fit` and `transform`."""

    confidence: float
    variance_factor: choices.VarianceFactor
    outlier_test: choices.OutlierMethod
    residual_deviations: choices.ResidualDeviations
    alpha0: float
    power: float
    reliability: choices.Extent


class NetworkSettings(TestSettings, total=False):
    """The keywords of the functions that take a network."""

    datum: choices.Datum
    datum_stations: Sequence[str]
    relative: Sequence[tuple[str, str]]
    estimate: Sequence[str]
    sensitivity_stations: Sequence[str]
    reject: bool
    variance_components: choices.Components
    apply_variance_components: bool
    drop_undetermined: bool
    max_iterations: int
    setup_errors: choices.SetupErrors
    plan_only: bool
    point_format: str
    scale_factor: float
    crs: str
    project_height: float | str
    curvature: bool
    refraction: float
    geoid_height: float | str
    geoid_grid: str
    deflection: Sequence[str]
    frame: str
    epoch: float | str
    plate: str
    gnss_frame: str
    gnss_scale: float | Sequence[float]
    sinex_stations: Sequence[str]
    ground: str
    job: str
    client: str
    surveyor: str
    date: str | datetime.date
    bearings: choices.Bearings
    report_order: choices.ReportOrder
    paper: choices.Paper
    max_range: float | str
    sight_lines: Sequence[tuple[str, str]]
    barred_lines: Sequence[tuple[str, str]]
    cost: Mapping[str, float]
    breakthrough: Sequence[tuple[str, str]]
    axis: str | Sequence[str]
    reference: Sequence[str]
    body: Mapping[str, Sequence[str]]
