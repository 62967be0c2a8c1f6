"""A STAR*NET job, from its project or from one data file."""

import re
from pathlib import Path, PureWindowsPath
from typing import Any

from geoadj.assumptions import AssumptionKind, assumed
from geoadj.errors import InputError, Problem, listing
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.assembly.validation import GEOID_MODEL
from geoadj.formats.parsing.decoding import Source, decode, read_bytes
from geoadj.formats.parsing.words import BadValue
from geoadj.formats.settings import SETTINGS
from geoadj.formats.starnet.data import DataReader, data_lines
from geoadj.formats.starnet.job import StarnetJob
from geoadj.formats.starnet.options import ANGLE_UNITS, LENGTH_UNIT, LENGTH_UNITS, Options
from geoadj.formats.starnet.project import Project, ProjectSection, parse_project, sigma_rules
from geoadj.formats.starnet.records import SIGHTS
from geoadj.formats.starnet.systems import epsg_code
from geoadj.network.units import ARC_SECOND, Sigma, Units

REFRACTION, RADIUS = 0.07, 6_372_000.0  # where a project states none
USUAL_PERCENT = 95.0
MOVING_OPTIONS = re.compile("geoid|defl|transform|scale|rotat")  # in the keys that change coordinates, and not weights


def read_project(source: Source, draft: Draft) -> None:
    project = parse_project(source)
    job, options = _start(project, draft, "3D")
    for name, ticked, line in project.data_files:
        if ticked:  # inline options lapse at the end of each file
            DataReader(job, options).read_file(name, line)
        else:
            message = f"{name} is not ticked in the project, and is not read. Tick it, or take it off the list."
            draft.assume("left_out", message, line, could_move=False, topic="data file not ticked")
    _finish(project, job)


def read_data(source: Source, draft: Draft) -> None:
    projects = _projects_listing(Path(source.name), draft.encoding)
    if len(projects) > 1:
        names = listing([Path(project.adjustment.file).name for project in projects])
        raise InputError([Problem(f"both {names} list this file. Adjust the one that you mean.", source.name)])
    dimension = _dimension(source)
    if projects:
        project, project_file = projects[0], projects[0].adjustment.file
        if sum(ticked for _, ticked, _ in project.data_files) > 1:
            message = f"the other data files of {Path(project_file).name} are not read. For all, give that."
            draft.assume("left_out", message, could_move=False)
        with draft.in_part(project_file, beside=True):
            job, options = _start(project, draft, dimension)
    else:
        project = Project()
        job, options = _start(project, draft, dimension)
    reader = DataReader(job, options)
    reader.read(source)
    if not projects:
        draft.units = reader.first_units or draft.units
        _assume_conventions(reader, dimension)
    _finish(project, job)


def _assume_conventions(reader: DataReader, dimension: str) -> None:
    """For a data file without a project. Its records show the dimension, but neither the unit nor the orders."""
    draft, unstated = reader.draft, reader.unstated
    message = (
        f"no project beside it lists it, so it is read as {dimension}, in {draft.units.length}, north before east "
        "and at-from-to, except where it says otherwise"
    )
    if unstated:
        remedy = f"Give the project, or start the file with {' and '.join(unstated)}."
        kind: AssumptionKind = "unit" if LENGTH_UNIT in unstated else "meaning"
        draft.assume(kind, f"{message}. {remedy}", *sorted(unstated.values()), could_move=True)
    else:
        draft.warn(message)


def _projects_listing(path: Path, encoding: str | None) -> list[Project]:
    found = []
    for other in sorted(other for other in path.parent.iterdir() if other.suffix.lower() in (".snproj", ".prj")):
        try:
            project = parse_project(decode(read_bytes(other), str(other), encoding))
        except InputError:
            continue
        if any(PureWindowsPath(listed).name.casefold() == path.name.casefold() for listed, _, _ in project.data_files):
            found.append(project)
    return found


def _dimension(source: Source) -> str:
    """As far as the records show it."""
    lines = [(code.upper(), items) for _, (code, *items), _ in data_lines(source)]
    codes = {code for code, _ in lines}
    if "L" in codes and not codes & {*SIGHTS, "T", "G1"}:
        return "Lev"
    zeniths = any(
        code in ("M", "BM", "DM", "SS", "T") and re.search(r"\d-\d+-\d|/", "".join(items[3:4] + items[3:][-1:]))
        for code, items in lines
    )
    zeniths |= any(code in ("C", "P") and "".join(items).endswith("!!!") for code, items in lines)
    return "3D" if zeniths or codes & {".3D", "V", "DV", "L", "G1"} else "2D"


def _start(project: Project, draft: Draft, dimension: str) -> tuple[StarnetJob, Options]:
    section = project.adjustment
    dimension = section.choice("adjustment_type", {"2d": "2D", "3d": "3D", "lev": "Lev"}, dimension)
    length = section.choice("linear_units", LENGTH_UNITS, "m")
    draft.units = Units(length, section.choice("angle_output_units", ANGLE_UNITS, "dms"))
    options = Options(
        draft.units,
        north_first=section.choice("coordinate_order", {"ne": "ne", "en": "en"}, "ne") == "ne",
        at_first=section.choice("angle_station_order", {"atfromto": "at", "fromatto": "from"}, "at") == "at",
        spatial=dimension != "2D",
        delta=bool(section.choice("3d_input_mode", {"slopezenith": "", "distdeltaelev": "delta"}, "")),
        west_positive=not section.number("longitude_convention"),
        gps_factors=project.by_axis("gps_factor", 1.0),
        gps_centring=project.by_axis("gps_centering", 0.0),
        scale=1.0 if dimension == "Lev" else _local_scale(section, draft),
    )
    if not min(options.gps_factors):
        section.refuse("gps_factor", "it is on with a factor of zero. Correct it.")
    job = StarnetJob(draft, dimension, by_turns=project.instrument.text("level_section_type").lower() == "turns")
    job.radius = section.number("earth_radius_meters") or RADIUS
    job.refraction = section.number("index_of_refraction", REFRACTION)
    for name, each in {"": project.instrument, **project.library}.items():
        if (rise := Sigma(each.number("delta_elev_std_err"), each.number("delta_elev_ppm"))).constant:
            job.rises[name] = rise
        if name:
            draft.instrument(name)
        for rule, sigma in sigma_rules(each).items():
            try:
                draft.state_sigma(rule, sigma, instrument=name)
            except BadValue as error:
                draft.report(error, 0)
    for key, value in _earth(project, job).items():
        job.state(key, value)
    job.tolerance = project.tolerance()
    if job.tolerance and project.listing.number("pos_tolerance_confidence", USUAL_PERCENT) != USUAL_PERCENT:
        draft.warn("the tolerance is checked at the network's `confidence`, and not at pos_tolerance_confidence")
    if draft.units != Units():
        message = "the project's weights and heights are taken as stored in metres and arc seconds. Check the sigmas."
        draft.assume("sigma", message, could_move=False)
    return job, options


def _local_scale(section: ProjectSection, draft: Draft) -> float:
    """A local job has a scale factor, or else reduces its distances to a common height."""
    if section.number("local_or_grid_adjustment"):
        return 1.0
    if not section.number("local_default_datum", 1.0):
        message = "local_default_datum 0 may reduce distances to a common height, which is not done here"
        remedy = "Choose a scale factor in the project instead."
        draft.assume("correction", f"{message}. {remedy}", section.line("local_default_datum"), could_move=True)
        return 1.0
    try:
        return float(SETTINGS["scale_factor"].parse(section.text("scale_factor", "1")))
    except BadValue as error:
        section.refuse("scale_factor", error)
        return 1.0


def _earth(project: Project, job: StarnetJob) -> dict[str, Any]:
    section, draft = project.adjustment, job.draft
    if not section.number("local_or_grid_adjustment") or job.dimension == "Lev":
        return {}
    code = draft.setting("crs") or epsg_code(name := section.text("coordinate_system_name"))
    if not code:
        section.refuse("coordinate_system_name", f"`{name}` has no known EPSG code. Give one with --crs.")
        return {}
    deflection = tuple(section.number(f"vert_defl_{side}") * ARC_SECOND for side in ("north", "east"))
    earth = {
        "crs": code,
        "geoid_height": section.number("geoid_height"),
        "deflection": deflection if any(deflection) else (),
    }
    earth |= {"project_height": section.number("project_elevation")} if "project_elevation" in section.entries else {}
    return {key: value for key, value in earth.items() if value or key == "project_height"}


def _finish(project: Project, job: StarnetJob) -> None:
    job.finish()
    unapplied = project.unapplied_options(has_vectors=job.has_vectors)
    of_geoid = [key for key in unapplied if "geoid" in key]
    others = [key for key in unapplied if key not in of_geoid]
    if of_geoid and not job.draft.setting("geoid_grid"):
        job.draft.take(warnings=[_unapplied(project, job, of_geoid, "give the model as `geoid_grid`", GEOID_MODEL)])
    if others:
        job.draft.take(warnings=[_unapplied(project, job, others, "switch them off to do without")])
    job.draft.take(project.problems)


def _unapplied(project: Project, job: StarnetJob, keys: list[str], remedy: str, topic: str = "") -> Problem:
    section = project.adjustment
    message = f"these options are on and are not applied ({remedy}), so STAR*NET's result may differ: {listing(keys)}"
    warning = Problem(message, section.file, section.line(keys[0]), topic=topic)
    is_idle = topic == GEOID_MODEL and not job.draft.setting("crs")  # a local job has no use for a geoid
    could_move = any(map(MOVING_OPTIONS.search, keys)) and not is_idle
    return assumed("correction", warning, could_move=could_move, lines=map(section.line, keys))
