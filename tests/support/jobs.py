"""One small simulated job, written out in each of the formats that are read from other programs."""

import math
from itertools import pairwise

POINTS = {
    "A": (1000.0, 2000.0, 50.0),
    "B": (1100.0, 2010.0, 52.0),
    "C": (1060.0, 2090.0, 47.0),
    "D": (985.0, 2075.0, 55.0),
}
HI, HT = 1.55, 1.3


def sight(start, end):
    """Azimuth and zenith angle in degrees, and slope and horizontal distance."""
    east, north, up = (b - a for a, b in zip(POINTS[start], POINTS[end], strict=True))
    level, up = math.hypot(east, north), up + HT - HI
    return (
        math.degrees(math.atan2(east, north)) % 360,
        math.degrees(math.atan2(level, up)),
        math.hypot(level, up),
        level,
    )


def angle(at, back, fore):
    return (sight(at, fore)[0] - sight(at, back)[0]) % 360


def dms(degrees):
    minutes, seconds = divmod(round(degrees % 360 * 3600, 3), 60)
    return f"{minutes // 60:.0f}-{minutes % 60:02.0f}-{seconds:06.3f}"


def assert_true_positions(result, axes="enh", tolerance=3e-4):
    for station in result["stations"]:
        for axis in axes:
            assert abs(station[axis] - POINTS[station["name"]]["enh".index(axis)]) < tolerance, station


def project(kind="3D", more="", data="job.dat"):
    return f"""*STAR*NET 3
[Adjustment]
adjustment_type {kind}
linear_units Meters
coordinate_order NE
index_of_refraction 0.5
{more}
[Instrument]
distance_std_err 0.002
edm_ppm 2
angle_std_err 3
direction_std_err 2
azimuth_std_err 4
zenith_std_err 5
delta_elev_std_err 0.004
level_std_err 0.0001
[InstrumentLibrary]
instrument_name Fine
direction_std_err 0.5
[DataFileList]
3 "{data}"
"""


def shot(at, back, fore):
    return f"{dms(angle(at, back, fore))} {sight(at, fore)[2]:.5f} {dms(sight(at, fore)[1])} {HI}/{HT}"


CONTROL = "C A 2000 1000 50 ! ! ! 'pillar\nC B 2010 1100 52 !!!\n"
TRAVERSE = (
    f"{CONTROL}TB A\nT B {shot('B', 'A', 'C')}\nT C {shot('C', 'B', 'D')}\nT D {shot('D', 'C', 'A')}\nTE A "
    f"{dms(angle('A', 'D', 'B'))} B\n"
)


def gsi_word(index, value, unit=".", size=16):
    if isinstance(value, str):
        return f"{index:.<5}{unit}+{value:0>{size}}"
    if unit == "4":
        digits = dms(round(value * 36000) / 36000).replace("-", "").replace(".", "")[:-2]
    else:
        steps = {
            "0": 1e3,
            "1": 1e3 / 0.3048,
            "2": 1e5 / 0.9,
            "3": 1e5,
            "5": 1e4 * 6400 / 360,
            "6": 1e4,
            "7": 1e4 / 0.3048,
            "8": 1e5,
        }
        digits = str(abs(round(value * steps[unit])))
    return f"{index:.<5}{unit}{'-' if value < 0 else '+'}{digits:0>{size}}"


def gsi(angles="2", lengths="8", size=16, turn=0.0):
    """Two rounds in two faces, with errors of collimation and index, and the circle turned between the rounds."""
    blocks = []
    for at in POINTS:
        blocks.append([gsi_word("11", at, size=size), gsi_word("88", HI, lengths, size)])
        for circle, face, target in ((c, f, t) for c in (0, turn) for f in (0, 1) for t in POINTS if t != at):
            azimuth, zenith, slope, _ = sight(at, target)
            direction = (azimuth + circle + 180 * face + (0.003 if face else -0.003)) % 360
            values = [
                ("21", direction, angles),
                ("22", (360 - zenith if face else zenith) + 0.005, angles),
                ("31", slope, lengths),
                ("87", HT, lengths),
            ]
            blocks.append([gsi_word("11", target, size=size), *(gsi_word(*value, size) for value in values)])
    return "".join("*" * (size == 16) + " ".join(block) + " \n" for block in blocks)


def levelled(*routes):
    """For routes of (name, height), each read back, fore, fore, back."""
    blocks = []
    for route in routes:
        blocks += [[gsi_word("41", "?......2")], [gsi_word("11", route[0][0]), gsi_word("83", route[0][1], "8")]]
        for (back, low), (fore, high) in pairwise(route):
            for index, name, reading in (
                ("331", back, 1.5),
                ("332", fore, 1.5 + low - high),
                ("336", fore, 1.5 + low - high),
                ("335", back, 1.5),
            ):
                blocks.append([gsi_word("11", name), gsi_word("32", 20.0, "8"), gsi_word(index, reading, "8")])
            blocks.append([gsi_word("11", fore), gsi_word("83", high, "8")])
    return "".join("*" + " ".join(block) + "\n" for block in blocks)


SIGHTS = [("Station", "Target", "Hz (deg)", "ZA (deg)", "SD", "HI", "HT")]
SIGHTS += [(a, b, *(round(value, 6) for value in sight(a, b)[:3]), HI, HT) for a in POINTS for b in POINTS if a != b]
MARKS = [
    ("Point", "Northing", "Easting", "Elevation", "Fixed"),
    ("A", 2000, 1000, 50, "yes"),
    ("B", 2010, 1100, 52, "x"),
]
SIGMAS = {"direction": "1sec", "zenith": "2sec", "slope_distance": "1mm", "height_difference": "1mm/sqrt(km)"}
OPTIONS = [f"--sigma={kind}={sigma}" for kind, sigma in SIGMAS.items()]
SIGHTED = OPTIONS[:3]  # the sigmas of a total station, without that of levelling
TOP = (
    f"sigmas: {SIGMAS}\nstations:\n  A: {{e: 1000, n: 2000, h: 50, fixed: true}}\n  B: "
    f"{{e: 1100, n: 2010, h: 52, fixed: true}}\n"
)


def csv(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
