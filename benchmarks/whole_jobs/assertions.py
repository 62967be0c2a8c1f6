"""The three things that must hold of every job. Each function yields a fault for what does not.

TRUTH: without a mistake, every coordinate agrees with the truth, unless an assumption names that station.
WRONG_PASS: with a mistake or a movement well above its detectable size, nothing that is left wrong passes.
AGREEMENT: all routes and outputs agree, under any order of lines, renaming and splitting of files.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.whole_jobs.job import Job
from benchmarks.whole_jobs.truth import Place

Json = Mapping[str, Any]

TRUTH = "truth"
WRONG_PASS = "wrong pass"
AGREEMENT = "agreement"

MAX_SIGMAS = 6.0  # which chance exceeds once in 500 million coordinates
MAX_SIGMAS_WITHOUT_NOISE = 0.5  # readings are rounded, and a weak figure magnifies that as it does their sigmas
ROUNDING = 0.0005  # metres
MAX_DISAGREEMENT = 0.0002  # metres, between two adjustments of the same readings
ORIENTATION = 1e-4  # radians, or 20": how well an instrument's own orientation repeats from epoch to epoch


@dataclass(frozen=True)
class Fault:
    assertion: str
    text: str


@dataclass(frozen=True)
class Answer:
    """A JSON result, with its stations under the names of the truth. NaN is for a coordinate that it lacks."""

    json: Json
    grade: str  # or "unsolved"
    places: dict[str, Place]
    sigmas: dict[str, Place]
    excused: Collection[str]

    @classmethod
    def of(cls, result: Json, names: dict[str, str]) -> "Answer":
        stations = {station["name"]: station for station in result["stations"]}
        places = {name: _columns(stations.get(booked, {}), "") for name, booked in names.items()}
        sigmas = {name: np.nan_to_num(_columns(stations.get(booked, {}), "sigma_")) for name, booked in names.items()}
        return cls(result, result["verdict"]["grade"], places, sigmas, excused_by(result, names))

    @classmethod
    def unsolved(cls, reason: str) -> "Answer":
        return cls({"verdict": {"text": reason}}, "unsolved", {}, {}, ())


def excused_by(result: Json, names: dict[str, str]) -> set[str]:
    """Return the stations that the assumptions of a result could move."""
    excused: set[str] = set()
    for assumption in result.get("assumptions", ()):
        if assumption["could_move"]:
            excused |= {name for name, booked in names.items() if booked in (assumption["stations"] or [booked])}
    return excused


def judge_answer(job: Job, answer: Answer, *, axes: str = "", passes: bool = False) -> Iterator[Fault]:
    """Hold an adjustment against the truth. It `passes` if a check has let it through, whatever its grade."""
    if answer.grade == "unsolved":
        if not job.mistake:
            yield Fault(TRUTH, f"a sound job has no solution: {answer.json['verdict']['text']}")
        return
    if answer.grade == "failed" and answer.json["verdict"]["passed"] is not False:
        yield Fault(AGREEMENT, "the grade is failed, and `passed` is not false")
    if answer.grade == "passed" and answer.excused:
        yield Fault(WRONG_PASS, "it is graded passed under an assumption that could move a station")
    has_passed = passes or answer.grade == "passed"
    if job.mistake and not has_passed:
        return
    wrong = _wrong_stations(job, answer, axes or job.recipe.axes)
    if wrong:
        yield Fault(WRONG_PASS if job.mistake else TRUTH, f"graded {answer.grade}, with {', '.join(wrong)}")


def judge_agreement(job: Job, first: Answer, second: Answer, *, same_grade: bool = True) -> Iterator[Fault]:
    """Hold two adjustments of the same readings against each other."""
    grades = {first.grade, second.grade}
    if grades <= {"failed", "unsolved"} and job.mistake:  # a gross mistake may leave more than one minimum
        return
    if same_grade and len(grades) > 1:
        yield Fault(AGREEMENT, f"`adjust` says {_verdict(first)!r}, and this route {_verdict(second)!r}")
    if "unsolved" in grades or (job.mistake and "failed" in grades):
        return
    excused = {*first.excused, *second.excused}
    differences = _differences(job, second.places, first.places, excused)
    for name, difference in differences.items():
        size = np.nan_to_num(np.abs(difference)).max()
        if name not in excused and size > MAX_DISAGREEMENT:
            yield Fault(AGREEMENT, f"{job.names[name]} is {size * 1000:.1f} mm from where `adjust` has it")
            return


def judge_comparison(job: Job, comparison: Json) -> Iterator[Fault]:
    """Hold a comparison of the first epoch with the last, or of them all, against the true movement."""
    excused = excused_by(comparison, job.names)
    if comparison["verdict"]["passed"] and set(job.shifts) - excused:
        yield Fault(WRONG_PASS, f"after a movement it says {comparison['verdict']['text']!r}")
    stations = {station["name"]: station for station in comparison["stations"]}
    invented = [name for name, station in stations.items() if "@" in name and station.get("moved")]
    if invented and not job.shifts:
        yield Fault(TRUTH, f"{invented[0]} is said to have moved, though it is another change point in each epoch")
    moved = {name for name, booked in job.names.items() if stations.get(booked, {}).get("moved")}
    if job.shifts and (job.movement != "one station" or moved != set(job.shifts)):
        return  # the displacements are then seen from another datum than that of the truth
    slack = ROUNDING + (2 * ORIENTATION * job.truth.size if job.recipe.control == "none" else 0)
    for name, booked in job.names.items():
        station = stations.get(booked, {})
        shift = job.shifts.get(name, np.zeros(3))
        errors = np.abs(_columns(station, "d") - shift)
        limits = MAX_SIGMAS * _columns(station, "sigma_") + slack + 0.01 * np.linalg.norm(shift)
        if name not in excused and (errors > limits).any():
            yield Fault(TRUTH, f"the displacement of {booked} is {np.nanmax(errors) * 1000:.1f} mm from the true one")
            return


def _verdict(answer: Answer) -> str:
    return str(answer.json["verdict"]["text"])


def _columns(station: Json, prefix: str) -> Place:
    return np.array([station.get(prefix + axis) for axis in "enh"], float)


def _wrong_stations(job: Job, answer: Answer, axes: str) -> list[str]:
    """Return a phrase for each station that is missing or too far from the truth, and is not excused."""
    factor = MAX_SIGMAS if job.recipe.noise else MAX_SIGMAS_WITHOUT_NOISE
    wrong = []
    for name, difference in _differences(job, answer.places, job.truth.places, answer.excused).items():
        sigmas = answer.sigmas[name]
        if not job.recipe.has_control:  # the fit to the truth has the errors of the marks
            of_marks = np.max([answer.sigmas[mark] for mark in job.truth.marks], axis=0)
            sigmas = np.hypot(sigmas, of_marks)
            sigmas[:2] = sigmas[:2].max()
        if name in answer.excused:
            continue
        for axis, error, sigma in zip("enh", difference, sigmas, strict=True):
            if np.isnan(error) and axis in axes:
                wrong.append(f"{job.names[name]} lacking {axis}")
            elif abs(error) > factor * sigma + ROUNDING and (axis in axes or sigma):
                wrong.append(f"{job.names[name]} off by {error * 1000:.1f} mm in {axis} (sigma {sigma * 1000:.1f})")
    return wrong


def _differences(
    job: Job, places: dict[str, Place], reference: dict[str, Place], excused: Collection[str]
) -> dict[str, Place]:
    """Return places less the reference. Without control, that is after the best shift and turn about the vertical."""
    ours = np.array([places[name] for name in reference])
    theirs = np.array(list(reference.values()))
    trusted = set(job.truth.marks) - set(excused) or set(job.truth.marks)
    marks = [number for number, name in enumerate(reference) if name in trusted]
    if not job.recipe.has_control:
        ours -= ours[marks].mean(axis=0)
        theirs -= theirs[marks].mean(axis=0)
        plan = ours[:, 0] + 1j * ours[:, 1]
        turn = np.angle(np.vdot(plan[marks], theirs[marks, 0] + 1j * theirs[marks, 1]))
        plan *= np.exp(1j * turn)
        ours[:, 0], ours[:, 1] = plan.real, plan.imag
    return dict(zip(reference, ours - theirs, strict=True))
