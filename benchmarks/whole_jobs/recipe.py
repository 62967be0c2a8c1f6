"""The features of a job, as its seed chooses them."""

from dataclasses import dataclass
from random import Random

NATIVE = ("text", "yaml")
FIELD_BOOKS = ("gsi", "gsi with codes", "rw5", "gts7", "nikon", "landxml", "sdr", "m5", "jobxml")
IN_FACE_ONE = ("gama", "starnet", "sdr", "m5", "jobxml")  # as they are written here
HELD = ("fixed", "point file", "table")  # the ways to state control that is held exactly
LENGTH_UNITS = ("m", "m", "ft", "usft")
ANGLE_UNITS = ("dms", "deg", "gon")


@dataclass(frozen=True)
class Day:
    """Some of the field work, which is booked in one way."""

    format: str
    length_unit: str
    angle_unit: str
    faces: str  # "one", "both", or "backsight" if that alone is read in both
    states_faces: bool
    rounds: int
    correction: str  # "", or what the day's own correction is for: "all" or "target"
    has_alias: bool


@dataclass(frozen=True)
class Recipe:
    axes: str  # "enh", "en" or "h"
    earth: str  # "flat", "scaled" for a flat one with a scale factor, "curved" or "crs"
    control: str  # one of HELD; "observed"; "free" for a free datum; or "none"
    is_steep: bool  # with long sights
    marks: int
    side_shots: int
    days: tuple[Day, ...]
    job_format: str
    length_unit: str
    correction: str  # of the job, as that of a day
    levelling: str  # "", "text", "yaml", "csv", or a level book: "book" or "book with names"
    vectors: str  # "" or a format
    noise: float  # in sigmas. Without any, a much smaller fault shows
    epochs: int
    are_dated: bool
    trouble: str  # "", "mistake" or "movement"

    @property
    def has_control(self) -> bool:
        return self.control not in ("free", "none")

    def features(self) -> list[str]:
        """Return the names under which the job is counted."""
        names = [f"axes {self.axes}", f"earth {self.earth}", f"control {self.control}", f"job in {self.job_format}"]
        names += [f"unit {self.length_unit}", f"epochs {self.epochs}"]
        for day in self.days:
            names += [f"format {day.format}", f"rounds {day.rounds}"]
            names.append(f"faces {day.faces}" + ("" if self.axes == "enh" else " without zenith angles"))
        optional = {
            "steep": self.is_steep,
            "side shots": self.side_shots,
            "alias": any(day.has_alias for day in self.days),
            "correction in the job": self.correction,
            "correction in an include": any(day.correction for day in self.days),
            f"levelling {self.levelling}": self.levelling,
            "vectors": self.vectors,
            "no noise": not self.noise,
            "undated": self.epochs > 1 and not self.are_dated,
        }
        return sorted({*names, *(name for name, is_present in optional.items() if is_present)})


def choose_recipe(random: Random) -> Recipe:
    axes = random.choices(("enh", "en", "h"), (65, 25, 10))[0]
    control = random.choices((*HELD, "observed", "free", "none"), (35, 12, 8, 15, 15, 15))[0]
    if control == "none" and axes != "enh":
        control = "free"
    earth = random.choices(("flat", "scaled", "curved", "crs"), (45, 10, 15, 30))[0]
    if axes == "h" or (earth == "curved" and axes == "en") or (earth == "crs" and control == "none"):
        earth = "flat"
    may_level = control != "none" and (axes, earth) != ("en", "crs")
    is_levelled = axes == "h" or (may_level and random.random() < 0.2)
    has_vectors = axes == "enh" and control != "none" and random.random() < 0.2
    epochs = random.choices((1, 2, 3), (80, 14, 6))[0]
    trouble = ""
    if epochs == 1 and random.random() < 0.35:  # no more, as a diagnosis costs several adjustments
        trouble = "mistake"
    if epochs > 1 and random.random() < 0.65:
        trouble = "movement"
    day_count = 0 if axes == "h" else random.choice((1, 2, 2))
    return Recipe(
        axes=axes,
        earth=earth,
        control=control,
        is_steep=axes == "enh" and random.random() < 0.2,
        marks=random.choice((3, 4, 4, 5, 6)) if epochs == 1 else random.choice((4, 5)),
        side_shots=random.choice((0, 1, 2, 3)) if day_count else 0,
        days=tuple(_choose_day(random, axes, earth, control) for _ in range(day_count)),
        job_format=random.choice(NATIVE),
        length_unit=random.choice(LENGTH_UNITS),
        correction=_choose_correction(random) if day_count else "",
        levelling=random.choice((*NATIVE, "csv", "book", "book", "book with names")) if is_levelled else "",
        vectors=random.choice(NATIVE) if has_vectors else "",
        noise=0.0 if not trouble and epochs == 1 and random.random() < 0.3 else 1.0,
        epochs=epochs,
        are_dated=random.random() < 0.6,
        trouble=trouble,
    )


def _choose_correction(random: Random) -> str:
    return random.choices(("", "all", "target"), (75, 15, 10))[0]


def _choose_day(random: Random, axes: str, earth: str, control: str) -> Day:
    formats = [*NATIVE, *NATIVE, "csv", "gama"]
    if axes == "en" or earth in ("curved", "crs"):  # STAR*NET's zenith angles are always on a curved earth
        formats += ["starnet", "starnet"]
    if control == "none":
        formats = []
    if axes == "enh":
        formats += ["gsi", "gsi", "rw5", *FIELD_BOOKS]
    chosen = random.choice(formats)
    return Day(
        format=chosen,
        length_unit=random.choice(LENGTH_UNITS),
        angle_unit=random.choice(ANGLE_UNITS),
        faces="one" if chosen in IN_FACE_ONE else random.choice(("one", "both", "both", "backsight")),
        states_faces=random.random() < 0.3,
        rounds=random.choice((1, 1, 1, 2)),
        correction=_choose_correction(random),
        has_alias=random.random() < 0.2,
    )
