"""STAR*NET's names of coordinate systems, as EPSG codes."""

import re

from geoadj.network.grid import projected_systems

NAMED = {"newbrunswick83": "EPSG:2953"}
_STATES = """AL Alabama, AK Alaska, AZ Arizona, AR Arkansas, CA California, CO Colorado, CT Connecticut, DE Delaware,
FL Florida, GA Georgia, HI Hawaii, ID Idaho, IL Illinois, IN Indiana, IA Iowa, KS Kansas, KY Kentucky, LA Louisiana,
ME Maine, MD Maryland, MA Massachusetts, MI Michigan, MN Minnesota, MS Mississippi, MO Missouri, MT Montana,
NE Nebraska, NV Nevada, NH New Hampshire, NJ New Jersey, NM New Mexico, NY New York, NC North Carolina,
ND North Dakota, OH Ohio, OK Oklahoma, OR Oregon, PA Pennsylvania, RI Rhode Island, SC South Carolina,
SD South Dakota, TN Tennessee, TX Texas, UT Utah, VT Vermont, VA Virginia, WA Washington, WV West Virginia,
WI Wisconsin, WY Wyoming"""
STATES = dict(state.strip().split(" ", 1) for state in _STATES.split(","))
_ZONES = {
    "N": "North",
    "S": "South",
    "E": "East",
    "W": "West",
    "C": "Central",
    "NC": "North Central",
    "SC": "South Central",
}
_ZONES |= {"EC": "East Central", "WC": "West Central", "LI": "Long Island"}
_ZONES |= {word: f"zone {number}" for number, word in enumerate(("I", "II", "III", "IV", "V", "VI"), 1)}
_DATUMS = {"27": "NAD27", "83": "NAD83", "84": "WGS 84", "83/CSRS": "NAD83(CSRS)"}


def epsg_code(name: str) -> str | None:
    """For names like UTM84-33S, UTM83/CSRS-12N, CA83-III or TX83-CF. The final F, for feet, names the same grid."""
    name = name.strip('"').upper().replace(" ", "")
    if found := re.fullmatch(r"EPSG:?(\d{4,5})", name):
        return f"EPSG:{found[1]}"
    if found := re.fullmatch(r"UTM(27|83|84|83/CSRS)-(\d\d?)([NS]?)I?F?", name):
        return projected_systems().get(f"{_DATUMS[found[1]]} / UTM zone {int(found[2])}{found[3] or 'N'}")
    if found := re.fullmatch(r"MTM83(/CSRS)?-(\d\d?)", name):
        return projected_systems().get(f"{_DATUMS['83' + (found[1] or '')]} / MTM zone {int(found[2])}")
    if (found := re.fullmatch(r"([A-Z]{2})83-?(\w*?)F?", name)) and found[1] in STATES:
        zone = _ZONES.get(found[2], f"zone {found[2]}" if found[2] else "")
        return projected_systems().get(f"NAD83 / {STATES[found[1]]} {zone}".strip())
    return NAMED.get(name.lower())
