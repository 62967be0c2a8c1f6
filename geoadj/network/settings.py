"""The settings of a network. Each has one name, in files, on the command line and in Python."""

from dataclasses import dataclass

from geoadj.analysis.policy import Policy
from geoadj.choices import Bearings, Components, Datum, Paper, ReportOrder, SetupErrors
from geoadj.estimation.gauss_markov import MAX_ITERATIONS


@dataclass(frozen=True)
class Settings(Policy):
    datum: Datum = "fixed"
    datum_stations: tuple[str, ...] = ()
    relative: tuple[tuple[str, str], ...] = ()
    estimate: tuple[str, ...] = ()
    sensitivity_stations: tuple[str, ...] = ()
    reject: bool = False
    variance_components: Components = "none"
    apply_variance_components: bool = False
    drop_undetermined: bool = False
    max_iterations: int = MAX_ITERATIONS
    max_range: float = 0.0  # of the sight lines that a plan may add
    sight_lines: tuple[tuple[str, str], ...] = ()
    barred_lines: tuple[tuple[str, str], ...] = ()  # each end is a name, or a pattern with * and ?
    cost: tuple[tuple[str, float], ...] = ()  # of one more observation, by its kind
    breakthrough: tuple[tuple[str, str], ...] = ()
    axis: tuple[str, ...] = ()  # an azimuth like 90deg, or two stations
    reference: tuple[str, ...] = ()  # the stations that may carry the datum of a comparison
    body: tuple[tuple[str, ...], ...] = ()  # each a name, and then its stations
    setup_errors: SetupErrors = "auto"
    plan_only: bool = False
    point_format: str = ""
    scale_factor: float = 1.0  # from ground to grid, without a crs
    crs: str = ""
    project_height: float | None = None
    curvature: bool | None = None
    refraction: float | None = None
    geoid_height: float = 0.0
    geoid_grid: str = ""
    deflection: tuple[float, ...] = ()  # ξ to the north, and η to the east
    frame: str = ""  # of the coordinates, where the crs does not tell it
    epoch: float | None = None  # of the coordinates, as a decimal year
    plate: str = ""
    gnss_frame: str = ""  # of vectors and geocentric positions that name none
    gnss_scale: tuple[float, ...] = ()  # for their variances: one, or horizontal and vertical
    sinex_stations: tuple[str, ...] = ()
    ground: str = ""  # the station about which ground coordinates are scaled
    job: str = ""
    client: str = ""
    surveyor: str = ""
    date: str = ""
    bearings: Bearings = "azimuth"
    report_order: ReportOrder = "en"
    paper: Paper | None = None  # Letter for a job in feet, or else A4
