"""Saving a job: one file that states the control, the sigmas and the settings, and includes the others."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from benchmarks.whole_jobs import foreign, native
from benchmarks.whole_jobs.booking import Booked, Sheet
from benchmarks.whole_jobs.recipe import NATIVE, Recipe
from benchmarks.whole_jobs.truth import CRS, GEOID_HEIGHT, SCALE_FACTOR, SITE_HEIGHT

SUFFIXES = {"text": ".txt", "yaml": ".yaml", "gama": ".gkf", "starnet": ".dat", "gsi": ".gsi", "gsi with codes": ".gsi"}
SUFFIXES |= dict.fromkeys(("csv", "book", "book with names"), ".csv")
SUFFIXES |= {name: suffix for name, (suffix, _) in foreign.BOOK_WRITERS.items()}


def save(path: Path, lines: Iterable[str]) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path


def save_job(stem: Path, recipe: Recipe, booked: Booked, *, date: str = "", may_merge: bool = True) -> Path:
    """Save the job, with what it includes in a folder beside it, and return its path.

    If it `may_merge`, a sheet in the job's own format and unit is written into the job itself.
    """
    job = Sheet(recipe.job_format, recipe.length_unit)
    sheets = list(booked.sheets)
    first = sheets[0]
    if may_merge and (first.format, first.length_unit, first.corrections) == (job.format, job.length_unit, []):
        job = replace(sheets.pop(0), includes=[], stations={}, positions={})
    job.settings = _settings(recipe) | ({"date": date} if date else {})
    job.sigmas = _sigmas(recipe)
    job.aliases = booked.aliases
    job.corrections = booked.corrections
    folder = stem.with_name(f"{stem.name}-files")
    paths = [_save_included(folder / f"part{number}", recipe, sheet) for number, sheet in enumerate(sheets, 1)]
    paths += _state_control(job, folder, recipe, booked)
    job.includes = [f"{folder.name}/{path.name}" for path in paths]
    return _save_sheet(stem, recipe, job)


def _settings(recipe: Recipe) -> dict[str, str]:
    settings = {}
    if recipe.earth == "crs":
        settings = {"crs": CRS, "geoid_height": f"{GEOID_HEIGHT}m"}
        if recipe.axes == "en":
            settings["project_height"] = f"{SITE_HEIGHT}m"
    elif recipe.axes == "enh":
        settings["curvature"] = "true" if recipe.earth == "curved" else "false"
    if recipe.earth == "scaled":
        settings["scale_factor"] = str(SCALE_FACTOR)
    if recipe.control == "free":
        settings["datum"] = "free"
    return settings


def _sigmas(recipe: Recipe) -> dict[str, str]:
    """Return those of observing.py that the job has a use for."""
    sigmas = {}
    if recipe.axes == "en":
        sigmas = {"direction": "2sec", "distance": "2mm"}
    if recipe.axes == "enh":
        sigmas = {"direction": "2sec", "zenith": "3sec", "slope_distance": "2mm"}
    if recipe.levelling:
        sigmas["height_difference"] = "2mm/sqrt(km)"
    if recipe.vectors:
        sigmas["gnss_vector" if recipe.earth == "crs" else "vector"] = "4mm"
    if recipe.control == "observed":
        sigmas["coordinate"] = "3mm"
    return sigmas


def _state_control(job: Sheet, folder: Path, recipe: Recipe, booked: Booked) -> list[Path]:
    """Put the coordinates into the job, or save them and return the file that it must include."""
    axes = "enh" if recipe.axes == "en" and recipe.levelling else recipe.axes
    points = {
        name: {axis: native.length(value, recipe.length_unit) for axis, value in zip("enh", place, strict=True)}
        for name, place in booked.coordinates.items()
    }
    if recipe.control == "point file":
        job.settings["point_format"] = "PNEZD"
        job.stations = {name: {"fixed": "true"} for name in points}
        return [save(folder / "points.csv", (f"{name},{p['n']},{p['e']},{p['h']},MON" for name, p in points.items()))]
    points = {name: {axis: point[axis] for axis in axes} for name, point in points.items()}
    if recipe.control == "table":
        rows = [",".join([name, *point.values(), axes]) for name, point in points.items()]
        return [save(folder / "control.csv", [",".join(["name", *axes, "fixed"]), *rows])]
    if recipe.control == "observed":
        job.positions = points
    elif recipe.control == "fixed":
        job.stations = {name: point | {"fixed": "true"} for name, point in points.items()}
    else:
        job.stations = points
    return []


def _save_included(stem: Path, recipe: Recipe, sheet: Sheet) -> Path:
    """A format that cannot state its correction is included by a small file that does."""
    path = _save_sheet(stem, recipe, sheet)
    if sheet.format in NATIVE or not sheet.corrections:
        return path
    wrapper = Sheet(recipe.job_format, recipe.length_unit, corrections=sheet.corrections, includes=[path.name])
    return _save_sheet(stem, recipe, wrapper)


def _save_sheet(stem: Path, recipe: Recipe, sheet: Sheet) -> Path:
    match sheet.format:
        case "text":
            lines = native.text(sheet, recipe.earth == "crs")
        case "yaml":
            lines = native.yaml(sheet, recipe.earth == "crs")
        case "csv":
            lines = native.table(sheet)
        case "book" | "book with names":
            lines = native.level_book(sheet)
        case "gama":
            lines = foreign.gama(sheet)
        case "starnet":
            lines = foreign.starnet(sheet)
        case "gsi" | "gsi with codes":
            lines = foreign.gsi(sheet, "m" if sheet.length_unit == "m" else recipe.length_unit)
        case _:
            lines = foreign.field_book(sheet)
    return save(stem.with_suffix(SUFFIXES[sheet.format]), lines)
