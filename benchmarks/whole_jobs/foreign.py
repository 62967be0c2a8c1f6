"""Writing a sheet of set-ups as other programs and instruments do."""

import math
from collections.abc import Iterator

from benchmarks import field_books
from benchmarks.whole_jobs.booking import METRES, Sheet
from benchmarks.whole_jobs.native import angle, length
from benchmarks.whole_jobs.observing import BOOK_CIRCLE, Setup, Shot
from benchmarks.whole_jobs.truth import REFRACTION

BOOK_WRITERS = {
    "rw5": (".rw5", field_books.rw5),
    "gts7": (".gt7", field_books.gts7),
    "nikon": (".raw", field_books.nikon),
    "landxml": (".xml", field_books.landxml),
    "sdr": (".sdr", field_books.sdr),
    "m5": (".m5", field_books.m5),
    "jobxml": (".jxl", field_books.jobxml),
}


def gama(sheet: Sheet) -> Iterator[str]:
    """In gon, with sigmas in cc and millimetres."""
    yield '<?xml version="1.0"?>\n<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">'
    yield '<network axes-xy="ne" angles="left-handed">\n<parameters sigma-apr="1" sigma-act="apriori"/>'
    yield '<points-observations direction-stdev="6.1728" zenith-angle-stdev="9.2593" distance-stdev="2">'
    names = dict.fromkeys(name for setup in sheet.setups for name in (setup.at, *(shot.to for shot in setup.shots)))
    axes = "xy" if sheet.setups[0].shots[0].zenith is None else "xyz"
    yield from (f'<point id="{name}" adj="{axes}"/>' for name in names)
    for setup, shots in _rounds(sheet):
        yield f'<obs from="{setup.at}">'
        for shot in shots:
            yield f'<direction to="{shot.to}" val="{angle(shot.direction, "gon")}"/>'
            if shot.zenith is None:
                yield f'<distance to="{shot.to}" val="{shot.distance:.5f}"/>'
                continue
            heights = f'from_dh="{setup.instrument_height:.3f}" to_dh="{shot.target_height:.3f}"'
            yield f'<z-angle to="{shot.to}" val="{angle(shot.zenith, "gon")}" {heights}/>'
            yield f'<s-distance to="{shot.to}" val="{shot.distance:.5f}" {heights}/>'
        yield "</obs>"
    yield "</points-observations>\n</network>\n</gama-local>"


def starnet(sheet: Sheet) -> Iterator[str]:
    unit = sheet.length_unit
    angle_unit = "gon" if sheet.angle_unit == "gon" else "dms"
    length_word = {"m": "Meters", "ft": "FeetInt", "usft": "FeetUS"}[unit]
    yield f".UNITS {length_word} {'GONS' if angle_unit == 'gon' else 'DMS'}"
    yield ".2D" if sheet.setups[0].shots[0].zenith is None else f".3D\n.REFRACTION {REFRACTION / 2}"
    for setup, shots in _rounds(sheet):
        yield f"DB {setup.at}"
        for shot in shots:
            record = f"DM {shot.to} {angle(shot.direction, angle_unit)} {length(shot.distance, unit)}"
            if shot.zenith is not None:
                heights = f"{length(setup.instrument_height, unit)}/{length(shot.target_height, unit)}"
                record += f" {angle(shot.zenith, angle_unit)} {heights}"
            yield record
        yield "DE"


def gsi(sheet: Sheet, unit: str) -> Iterator[str]:
    """GSI-16, with the circle oriented. It does not say which foot it means, so `unit` is the including file's.

    With codes, a set-up is a block of code 2 that has its name, its height and the height of its first target.
    """

    def length_word(index: int, metres: float) -> str:
        return f"{index}..1{6 if unit == 'm' else 7}{round(metres / METRES[unit] * 1e4):+017}"

    def angle_word(index: int, radians: float) -> str:
        if sheet.angle_unit == "dms":
            return f"{index}.324+{field_books.packed(math.degrees(radians)).replace('.', ''):0>16}"
        digit, circle = (2, 400) if sheet.angle_unit == "gon" else (3, 360)
        return f"{index}.32{digit}{round(radians / math.tau % 1 * circle * 1e5):+017}"

    def code_word(index: int, metres: float) -> str:
        return f"{index}....{round(metres / METRES[unit] * 1e3):+017}"

    blocks = []
    for setup, shots in _rounds(sheet):
        has_one_pole = False
        if sheet.format == "gsi with codes":
            has_one_pole = len({shot.target_height for shot in shots}) == 1
            heights = [code_word(43, setup.instrument_height), code_word(44, shots[0].target_height)]
            blocks.append((41, "2", [f"42....+{setup.at:0>16}", *heights]))
        else:
            standpoint = [length_word(index, value) for index, value in zip((84, 85, 86), setup.place, strict=True)]
            blocks.append((11, setup.at, [*standpoint, length_word(88, setup.instrument_height)]))
        turn = _backsight_azimuth(setup, shots) - BOOK_CIRCLE
        for shot in shots:
            words = [angle_word(21, shot.direction + turn), angle_word(22, shot.zenith or 0)]
            words.append(length_word(31, shot.distance))
            if not has_one_pole:
                words.append(length_word(87, shot.target_height))
            blocks.append((11, shot.to, words))
    for number, (index, name, words) in enumerate(blocks, 1):
        yield f"*{index}{number:04}+{name:0>16} {' '.join(words)}"


def field_book(sheet: Sheet) -> Iterator[str]:
    """By one of BOOK_WRITERS, with a station record for each round."""
    stands = []
    for setup, shots in _rounds(sheet):
        azimuth = math.degrees(_backsight_azimuth(setup, shots)) % 360
        sights = [_sight(shot) for shot in shots]
        stands.append(field_books.Stand(setup.at, setup.place, round(setup.instrument_height, 3), azimuth, sights))
    _, write = BOOK_WRITERS[sheet.format]
    return (line.replace("MP,T1,", f"MP,{stands[0].name},") for line in write(stands))  # Nikon's one stored point


def _rounds(sheet: Sheet) -> list[tuple[Setup, list[Shot]]]:
    return [(setup, shots) for setup in sheet.setups for shots in setup.rounds]


def _backsight_azimuth(setup: Setup, shots: list[Shot]) -> float:
    east, north, _ = shots[0].place - setup.place
    return math.atan2(east, north)


def _sight(shot: Shot) -> field_books.Sight:
    circle = math.degrees(shot.direction) % 360
    zenith = math.degrees(shot.zenith or 0)
    return field_books.Sight(shot.to, circle, zenith, shot.distance, round(shot.target_height, 3), shot.place)
