"""A STAR*NET project file: the options and weights that its data files rely on."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from geoadj.errors import Problem, listing
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.limits import check_line_lengths
from geoadj.formats.parsing.words import BadValue, Word, parse_number, shown
from geoadj.network.units import ARC_SECOND, Sigma

# Keys that only shape the listing, the plot or the iteration, or repeat what another says.
_HARMLESS = re.compile(
    r"converge|maximum_iter|fixed_\w+_std_err|.*percent|.*(list|plot|output|show|create|precision)|perform_error"
    r"|coordinate_(projection|zone|order_north)|utm_hemisphere|gps_vector_serial|common_datum_reduction|.*_file_select"
)
# Keys that hold the values of a switch, which is named in their place if it is on.
_OF_A_SWITCH = re.compile(r"(gps|opus)_(factor|centering|defaults|transform)_")
_OFF = re.compile(r"(?i)[0.]*|no?|off|false|none")
_READ = (
    "adjustment_type linear_units angle_output_units local_or_grid_adjustment coordinate_system_name coordinate_order"
    " angle_station_order 3d_input_mode scale_factor project_elevation local_default_datum index_of_refraction"
    " earth_radius_meters geoid_height vert_defl_north vert_defl_east edm_ppm delta_elev_ppm level_section_type"
    " longitude_convention gps_factor gps_centering"
)
_ANGULAR = ("angle", "direction", "azimuth", "zenith")
_CENTRING = ("instrument", "target", "vertical")


@dataclass
class ProjectSection:
    """Its values, each with its line."""

    file: str = ""
    entries: dict[str, tuple[str, int]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def text(self, key: str, default: str = "") -> str:
        return self.entries[key][0] if key in self.entries else default

    def line(self, key: str) -> int:
        return self.entries.get(key, ("", 0))[1]

    def refuse(self, key: str, message: object) -> None:
        self.problems.append(Problem(f"{key}: {message}", self.file, self.line(key)))

    def number(self, key: str, default: float = 0.0) -> float:
        try:
            number = parse_number(self.text(key)) if key in self.entries else default
            if number < 0 and re.search("err|ppm|radius|gps_", key):
                raise BadValue("it is below zero. Correct it.")
        except BadValue as error:
            self.refuse(key, error)
            return default
        return number

    def choice(self, key: str, choices: Mapping[str, Word], default: Word) -> Word:
        word = re.sub(r"[\W_]", "", self.text(key)).lower()
        if word and word not in choices:
            self.refuse(key, f"{shown(self.text(key))} is not supported. Use {listing([*choices], 'or')}.")
        return choices.get(word, default)


@dataclass
class Project:
    problems: list[Problem] = field(default_factory=list)
    adjustment: ProjectSection = field(default_factory=ProjectSection)
    instrument: ProjectSection = field(default_factory=ProjectSection)
    listing: ProjectSection = field(default_factory=ProjectSection)
    library: dict[str, ProjectSection] = field(default_factory=dict)
    data_files: list[tuple[str, bool, int]] = field(default_factory=list)  # whether each is ticked, and its line

    def unapplied_options(self, *, has_vectors: bool) -> list[str]:
        """Those that are switched on, could change STAR*NET's result for this job, and have no effect here."""
        known = {*_READ.split(), *(f"{name}_std_err" for name in (*_ANGULAR, "distance", "delta_elev", "level"))}
        known |= {f"{name}_centering_error" for name in _CENTRING}
        sections = (self.adjustment, self.instrument, *self.library.values())
        keys = [key for section in sections for key in section.entries if not _OFF.fullmatch(section.text(key))]
        keys = [key for key in keys if key not in known and not _HARMLESS.match(key) and not _OF_A_SWITCH.match(key)]
        return [key for key in dict.fromkeys(keys) if has_vectors or not key.startswith(("gps_", "opus_"))]

    def by_axis(self, switch: str, neutral: float) -> tuple[float, float]:
        """The horizontal and vertical values of `gps_factor` or `gps_centering`, if that is switched on."""
        section = self.adjustment
        if not section.number(switch):
            return neutral, neutral
        horizontal = section.number(f"{switch}_horiz", neutral)
        if not section.number(f"{switch}_alt_vert"):
            return horizontal, horizontal
        return horizontal, section.number(f"{switch}_vert", neutral)

    def tolerance(self) -> str:
        """For the positional tolerance check, as a rule; empty if that is off."""
        constant, ppm = (self.listing.number(f"pos_tolerance_{key}") for key in ("value_meters", "ppm"))
        is_on = self.listing.number("pos_tolerance_check") and min(constant, ppm) >= 0 and constant + ppm > 0
        return f"{1000 * constant:g} mm + {ppm:g} ppm" if is_on else ""


def parse_project(source: Source) -> Project:
    check_line_lengths(source)
    problems: list[Problem] = []
    adjustment, instrument, for_listing = (ProjectSection(source.name, {}, problems) for _ in range(3))
    project = Project(problems, adjustment, instrument, for_listing)
    heading, section = "", None
    for line, content in enumerate(source.text.split("\n"), 1):
        key, value = [*content.split(None, 1), "", ""][:2]
        key, value = key.lower(), value.strip()
        if key.startswith("["):
            heading = content.strip().strip("[]").lower()
            section = {"adjustment": project.adjustment, "instrument": project.instrument}.get(heading)
        elif not key or key.startswith(("#", "*")):
            continue
        elif heading == "datafilelist" and key.isdecimal():
            project.data_files.append((value.strip('"'), int(key[-1]) % 2 == 1, line))
        elif heading == "instrumentlibrary" and key == "instrument_name":
            section = project.library.setdefault(value.strip('"'), ProjectSection(source.name, {}, problems))
        elif heading == "listing" and key.startswith("pos_tolerance"):
            project.listing.entries[key] = value, line
        elif section and key in section.entries and section.text(key) != value:
            problems.append(
                Problem(f"{key} is given twice, first on line {section.line(key)}. Keep one.", source.name, line)
            )
        elif section and value:
            section.entries[key] = value, line
        elif heading in ("", "datafilelist"):
            problems.append(
                Problem(
                    f"{shown(content.strip())} is not a line of a STAR*NET project. Check the file.", source.name, line
                )
            )
    return project


def sigma_rules(section: ProjectSection) -> dict[str, Sigma]:
    """Lengths are stored in metres, and angles in seconds."""
    rules = {name: Sigma(section.number(f"{name}_std_err") * ARC_SECOND) for name in _ANGULAR}
    rules["distance"] = rules["slope_distance"] = Sigma(section.number("distance_std_err"), section.number("edm_ppm"))
    by_turns = section.choice("level_section_type", {"length": "", "turns": "turns"}, "")
    level = section.number("level_std_err")
    rules["height_difference"] = Sigma(per_root_setup=level) if by_turns else Sigma(per_root_km=level * math.sqrt(1000))
    rules = {name: rule for name, rule in rules.items() if rule != Sigma()}
    keys = {f"{name}_centring": f"{name}_centering_error" for name in _CENTRING}
    return rules | {name: Sigma(section.number(key)) for name, key in keys.items() if key in section.entries}
