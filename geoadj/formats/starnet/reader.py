"""A STAR*NET job, from its project or from one data file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any

from geoadj.errors import InputError, Problem, listing
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.parsing.decoding import Source, decode, read_bytes
from geoadj.formats.parsing.words import BadValue
from geoadj.formats.starnet.data import DataReader, data_lines
from geoadj.formats.starnet.options import LENGTH_UNITS, Options
from geoadj.formats.starnet.project import Project, parse_project, sigma_rules
from geoadj.formats.starnet.records import SIGHTS, Job
from geoadj.formats.starnet.systems import epsg_code
from geoadj.network.earth.sphere import EARTH_RADIUS
from geoadj.network.units import ARC_SECOND, Sigma, Units

REFRACTION, RADIUS = 0.07, 6_372_000.0  # where a project states none


def read_project(source: Source, draft: Draft) -> None:
    project = parse_project(source)
    job, options = _start(project, draft, "3D")
    for name, ticked, line in project.data_files:
        if ticked:  # inline options lapse at the end of each file
            DataReader(job, options).read_file(name, line)
        else:
            draft.warn(f"{name} is not ticked in the project, and is not read", line)
    _finish(job)


def read_data(source: Source, draft: Draft) -> None:
    projects = _projects_listing(Path(source.name), draft.encoding)
    if len(projects) > 1:
        names = listing([Path(project.adjustment.file).name for project in projects])
        raise InputError([Problem(f"both {names} list this file. Adjust the one that you mean.", source.name)])
    dimension = _dimension(source)
    if projects:
        project, project_file = projects[0], projects[0].adjustment.file
        if sum(ticked for _, ticked, _ in project.data_files) > 1:
            draft.warn(f"the other data files of {Path(project_file).name} are not read. For all, give that.")
        with draft.in_part(project_file, beside=True):
            job, options = _start(project, draft, dimension)
    else:
        draft.warn(
            f"no project beside it lists it, so it is read as {dimension}, in metres, north before east and "
            "at-from-to, except where it says otherwise"
        )
        job, options = _start(Project(), draft, dimension)
    DataReader(job, options).read(source)
    _finish(job)


def _projects_listing(path: Path, encoding: str | None) -> list[Project]:
    found = []
    for other in sorted(other for other in path.parent.iterdir() if other.suffix.lower() in (".snproj", ".prj")):
        try:
            project = parse_project(decode(read_bytes(other), str(other), encoding))
        except InputError:
            continue
        found += [project] * any(
            PureWindowsPath(listed).name.casefold() == path.name.casefold() for listed, _, _ in project.data_files
        )
    return found


def _dimension(source: Source) -> str:
    """As far as the records show it."""
    lines = [(code.upper(), items) for _, (code, *items) in data_lines(source)]
    codes = {code for code, _ in lines}
    if "L" in codes and not codes & {*SIGHTS, "T", "G1"}:
        return "Lev"
    zeniths = any(
        code in ("M", "BM", "DM", "SS", "T") and re.search(r"\d-\d+-\d|/", "".join(items[3:4] + items[3:][-1:]))
        for code, items in lines
    )
    zeniths |= any(code in ("C", "P") and "".join(items).endswith("!!!") for code, items in lines)
    return "3D" if zeniths or codes & {".3D", "V", "DV", "L", "G1"} else "2D"


def _start(project: Project, draft: Draft, dimension: str) -> tuple[Job, Options]:
    section = project.adjustment
    dimension = section.choice("adjustment_type", {"2d": "2D", "3d": "3D", "lev": "Lev"}, dimension)
    length = section.choice("linear_units", LENGTH_UNITS, "m")
    draft.units = Units(length, section.choice("angle_output_units", {"dms": "dms", "gons": "gon"}, "dms"))  # type: ignore[arg-type]
    options = Options(
        draft.units,
        north_first=section.choice("coordinate_order", {"ne": "ne", "en": "en"}, "ne") == "ne",
        at_first=section.choice("angle_station_order", {"atfromto": "at", "fromatto": "from"}, "at") == "at",
        spatial=dimension != "2D",
        delta=bool(section.choice("3d_input_mode", {"slopezenith": "", "distdeltaelev": "delta"}, "")),
    )
    job = Job(draft, dimension, by_turns=project.instrument.text("level_section_type").lower() == "turns")
    job.radius = section.number("earth_radius_meters") or RADIUS
    job.refraction = section.number("index_of_refraction", REFRACTION)
    for name, each in {"": project.instrument, **project.library}.items():
        if (rise := Sigma(each.number("delta_elev_std_err"), each.number("delta_elev_ppm"))).constant:
            job.rises[name] = rise
        if name:
            draft.instrument(name)
        for rule, sigma in sigma_rules(each).items():
            with _reporting(draft):
                draft.state_sigma(rule, sigma, instrument=name)
    for key, value in _earth(project, job).items():
        with _reporting(draft):
            draft.state_setting(key, value)
    draft.take(project.problems)
    if unread := project.unread_keys():
        message = f"options that are not read, and may change STAR*NET's result: {listing(unread, most=40)}"
        draft.warn(message, section.line(unread[0]))
    if draft.units != Units():
        draft.warn("the project's weights and heights are taken as stored in metres and arc seconds. Check the sigmas.")
    return job, options


def _earth(project: Project, job: Job) -> dict[str, Any]:
    section, draft = project.adjustment, job.draft
    if not section.number("local_or_grid_adjustment") or job.dimension == "Lev":
        for key, neutral in (("scale_factor", 1.0), ("local_default_datum", 0.0)):
            if section.number(key, neutral) != neutral and job.dimension != "Lev":
                section.refuse(
                    key,
                    "reducing distances in a local job is not supported. Use a grid, or reduce them and reset this.",
                )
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


@contextmanager
def _reporting(draft: Draft) -> Iterator[None]:
    try:
        yield
    except BadValue as error:
        draft.report(error, 0)


def _finish(job: Job) -> None:
    draft = job.draft
    if job.has_zeniths:  # STAR*NET's coefficient is half of k, and refers to its own radius
        refraction = 2 * job.refraction * EARTH_RADIUS / job.radius
        if not draft.setting("crs"):
            refraction += 1 - EARTH_RADIUS / job.radius
        with _reporting(draft):
            draft.state_setting("refraction", refraction)
    if job.side_shots:
        _switch_off_known_side_shots(job)


def _switch_off_known_side_shots(job: Job) -> None:
    """A side shot to a station that is known otherwise would take part in the adjustment, which it must not."""
    draft, shots = job.draft, {row for _, rows, _ in job.side_shots for row in rows}
    known = {target for row, target in enumerate(draft.ends()[1].tolist()) if row not in shots}
    for name, rows, warning in job.side_shots:
        if draft.station(name) in known or ((listed := draft.listing(name)) and listed.fixed):
            draft.amend("active", dict.fromkeys(rows, False))
            draft.take(warnings=[warning])
        known.add(draft.station(name))
