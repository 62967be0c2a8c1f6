"""Writing a sheet in geoadj's own forms: text, YAML and tables."""

import json
import math
from collections.abc import Iterator
from typing import Any

from benchmarks.whole_jobs.booking import METRES, Correction, Sheet
from benchmarks.whole_jobs.observing import Run, Setup, Shot, Vector


def length(metres: float, unit: str) -> str:
    return f"{metres / METRES[unit]:.5f}"


def angle(radians: float, unit: str) -> str:
    turns = radians / math.tau % 1
    if unit != "dms":
        return f"{turns * (400 if unit == 'gon' else 360):.6f}"
    minutes, hundredths = divmod(round(turns * 129_600_000) % 129_600_000, 6000)
    return f"{minutes // 60}-{minutes % 60:02}-{hundredths / 100:05.2f}"


def text(sheet: Sheet, is_geocentric: bool) -> Iterator[str]:
    yield f"units {sheet.length_unit} {sheet.angle_unit}"
    yield from (f"{name} {value}" for name, value in sheet.settings.items())
    yield from (f"sigma {kind} {sigma}" for kind, sigma in sheet.sigmas.items())
    yield from (f"alias {booked} {mark}" for booked, mark in sheet.aliases.items())
    yield from (f"correction {_keys(_correction(each))}" for each in sheet.corrections)
    for name, station in sheet.stations.items():
        yield f"station {name} {_keys(station)}".replace("fixed=true", "fixed")
    yield from (f"coordinate {name} {_keys(position)}" for name, position in sheet.positions.items())
    yield from (f"include {path}" for path in sheet.includes)
    for setup in sheet.setups:
        for number, shots in enumerate(setup.rounds):
            yield "set" if number else "setup"
            for shot in shots:
                yield from _shot_lines(setup.at, _shot(sheet, setup, shot))
    for run in sheet.runs:
        yield "height_difference {from} {to} {value} length={length}".format_map(_run(sheet, run))
    for vector in sheet.vectors:
        *items, instrument_height, target_height = _vector(sheet, vector, is_geocentric).values()
        yield f"{_vector_kind(is_geocentric)} {' '.join(items)} hi={instrument_height} ht={target_height}"


def yaml(sheet: Sheet, is_geocentric: bool) -> Iterator[str]:
    setups = [
        {"at": setup.at, "shots": [_shot(sheet, setup, shot) | {"set": number} for number, shot in _numbered(setup)]}
        for setup in sheet.setups
    ]
    document: dict[str, Any] = {
        "units": {"length": sheet.length_unit, "angle": sheet.angle_unit},
        **sheet.settings,
        "sigmas": sheet.sigmas,
        "alias": sheet.aliases,
        "corrections": [_correction(each) for each in sheet.corrections],
        "stations": sheet.stations,
        "coordinates": [{"at": name, **position} for name, position in sheet.positions.items()],
        "include": sheet.includes,
        "height_differences": [_run(sheet, run) for run in sheet.runs],
        f"{_vector_kind(is_geocentric)}s": [_vector(sheet, vector, is_geocentric) for vector in sheet.vectors],
    }
    for key, value in document.items():
        if value and isinstance(value, list):
            yield f"{key}:"
            yield from (f"  - {_flow(item)}" for item in value)
        elif value:
            yield f"{key}: {_flow(value)}"
    if setups:
        yield "setups:"
    for entry in setups:
        yield f"  - at: {entry['at']}\n    shots:"
        yield from (f"      - {_flow(shot)}" for shot in entry["shots"])


def table(sheet: Sheet) -> Iterator[str]:
    rows = [_run(sheet, run) | {"kind": "height_difference"} for run in sheet.runs]
    for setup in sheet.setups:
        rows += [{"from": setup.at, **_shot(sheet, setup, shot), "set": number} for number, shot in _numbered(setup)]
    units = dict.fromkeys(("value", "distance", "slope_distance", "hi", "ht"), sheet.length_unit)
    units |= dict.fromkeys(("direction", "zenith"), sheet.angle_unit)
    yield ",".join(f"{key} ({units[key]})" if key in units else key for key in rows[0])
    yield from (",".join(row.values()) for row in rows)


def level_book(sheet: Sheet) -> Iterator[str]:
    """Its change points have no names, or else are numbered afresh in each run."""
    unit = sheet.length_unit
    yield f"point,BS ({unit}),FS ({unit}),BS dist (m),FS dist (m)"
    for run in sheet.runs:
        sight = run.length / len(run.rises) / 2
        name = run.start
        for number, rise in enumerate(run.rises, 1):
            foresight = 1.5 + max(-rise, 0)
            yield f"{name},{length(foresight + rise, unit)},,{sight},"
            name = f"TP{number}" if sheet.format == "book with names" else ""
            yield f"{run.end if number == len(run.rises) else name},,{length(foresight, unit)},,{sight}"


def _numbered(setup: Setup) -> list[tuple[str, Shot]]:
    return [(str(number), shot) for number, shots in enumerate(setup.rounds, 1) for shot in shots]


def _flow(value: object) -> str:
    return json.dumps(value).replace('"', "")


def _keys(values: dict[str, str]) -> str:
    return " ".join(f"{key}={value}" for key, value in values.items())


def _correction(correction: Correction) -> dict[str, str]:
    keys = {}
    if correction.prism_constant:
        keys["prism_constant"] = f"{correction.prism_constant * 1000:g}mm"
    if correction.ppm:
        keys["ppm"] = f"{correction.ppm:g}"
    if correction.target:
        keys["target"] = correction.target
    return keys


def _shot(sheet: Sheet, setup: Setup, shot: Shot) -> dict[str, str]:
    keys = {"to": shot.to, "direction": angle(shot.direction, sheet.angle_unit)}
    if shot.zenith is None:
        keys["distance"] = length(shot.distance, sheet.length_unit)
    else:
        keys["zenith"] = angle(shot.zenith, sheet.angle_unit)
        keys["slope_distance"] = length(shot.distance, sheet.length_unit)
        keys["hi"] = length(setup.instrument_height, sheet.length_unit)
        keys["ht"] = length(shot.target_height, sheet.length_unit)
    if sheet.states_faces:
        keys["face"] = str(shot.face)
    return keys


def _shot_lines(at: str, shot: dict[str, str]) -> Iterator[str]:
    ends = f"{at} {shot['to']}"
    yield f"direction {ends} {shot['direction']}" + (f" face={shot['face']}" if "face" in shot else "")
    if "distance" in shot:
        yield f"distance {ends} {shot['distance']}"
    else:
        yield from (
            f"{kind} {ends} {shot[kind]} hi={shot['hi']} ht={shot['ht']}" for kind in ("zenith", "slope_distance")
        )


def _run(sheet: Sheet, run: Run) -> dict[str, str]:
    rise = length(sum(run.rises), sheet.length_unit)
    return {"from": run.start, "to": run.end, "value": rise, "length": f"{run.length:g}m"}


def _vector_kind(is_geocentric: bool) -> str:
    return "gnss_vector" if is_geocentric else "vector"


def _vector(sheet: Sheet, vector: Vector, is_geocentric: bool) -> dict[str, str]:
    keys = [*("xyz" if is_geocentric else "enh"), "hi", "ht"]
    values = [length(value, sheet.length_unit) for value in (*vector.components, *vector.antenna_heights)]
    return {"from": vector.start, "to": vector.end, **dict(zip(keys, values, strict=True))}
