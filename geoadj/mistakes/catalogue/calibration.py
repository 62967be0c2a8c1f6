"""One error in all readings of a kind: of an instrument's constants, of the air, or of the geoid."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from geoadj.analysis.causes.mistake import Description, Misreading, Size
from geoadj.arrays import Floats, Indices, Mask, run_starts
from geoadj.equations.blocks import INDEX_ERROR, REFRACTION, USUAL_REFRACTION, shown_extras
from geoadj.mistakes.catalogue.entry import WRITE, FieldMistake, more_or_less
from geoadj.mistakes.evidence import Evidence
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import UP
from geoadj.network.sphere import EARTH_RADIUS
from geoadj.network.units import ARC_SECOND, DEGREE

MAX_BATCHES = 12  # instruments, groups and files that are each suspected of an error of their own
PROBE = 10.0  # metres that a network is shifted by: the effect is still linear, and far above the rounding


@dataclass(frozen=True, eq=False, kw_only=True)
class DistanceError(FieldMistake):
    which: str = "Every distance"  # as the subject of a sentence
    selector: str | None = ""  # of the `correction` that reaches the same distances; None if there is none

    def remedy(self, check: str, correction: str, estimate: str) -> str:
        if self.selector is None:
            return f"{check}. {WRITE}"
        statement = f"{check}. `correction {correction}{self.selector}` puts it right"
        return f"{statement}." if self.selector else f"{statement}, and `--estimate {estimate}` estimates it."


@dataclass(frozen=True, eq=False, kw_only=True)
class AdditiveConstant(DistanceError):
    kind = "additive_constant"
    share = 0.025
    largest = 0.1  # metres; prism constants differ by up to 0.04

    def describe(self, size: Size) -> Description:
        error = float(size.values[0])
        return self.told(
            f"{self.which} is {self.bookings.length(error)} too {more_or_less(error, 'long', 'short')}: "
            "an additive constant, as from the wrong prism.",
            self.remedy("Check the prism constant", f"prism_constant={-1000 * error:.1f}mm", "additive_constant"),
            size,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Scale(DistanceError):
    """Its size is the share of each booked distance that is too much."""

    kind = "scale"
    share = 0.025
    largest = 0.002  # twice what a grid and the height above sea come to

    @property
    def identity(self) -> Hashable:
        return self.kind, self.which

    def describe(self, size: Size) -> Description:
        ppm = 1e6 * float(size.values[0])
        check = "Check the ppm, the control, and whether a `crs` or `scale_factor` is missing"
        return self.told(
            f"{self.which} is {abs(ppm):.1f} ppm too {more_or_less(ppm, 'long', 'short')}: an error of scale.",
            self.remedy(check, f"ppm={-ppm:.1f}", "scale"),
            size,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class StaffScale(FieldMistake):
    kind = "staff_scale"
    share = 0.005
    largest = 0.01

    @property
    def identity(self) -> Hashable:
        return self.kind

    def describe(self, size: Size) -> Description:
        share = float(size.values[0])
        return self.told(
            f"Every height difference is {abs(share) * 1e6:.0f} ppm too {more_or_less(share, 'large', 'small')}: "
            "the scale of the staff.",
            f"Calibrate the staff. Multiplying the differences by {1 - share:.6f} fits. {WRITE}",
            size,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class VerticalIndex(FieldMistake):
    which: str = ""  # such as " at A", if it is not in all of them

    kind = "index_error"
    share = 0.015
    largest = DEGREE / 2

    def describe(self, size: Size) -> Description:
        error = float(size.values[0])
        option = WRITE if self.which else "`--estimate index_error` estimates it."
        return self.told(
            f"Zenith angles{self.which} in face one are {self.bookings.amount(int(self.rows[0]), error)} too "
            f"{more_or_less(error, 'large', 'small')}: an index error.",
            f"Observe in both faces, or calibrate the instrument. {option}",
            size,
            angular=True,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Refraction(FieldMistake):
    stated: float  # the coefficient; 1 on a flat earth

    kind = "refraction"
    share = 0.01
    largest = 2.0  # near hot or cold ground it reaches a few units, but not for a whole job

    def misreadings(self, size: float) -> Sequence[Misreading]:
        return () if self.bookings.whole.curved else [Misreading(USUAL_REFRACTION - self.stated, "curvature")]

    def describe(self, size: Size) -> Description:
        if size.misreadings:
            text = "The zenith angles show the curvature of the earth, which is not applied."
            return self.told(text, "Adjust with `--curvature`.", size)
        coefficient = self.stated + float(size.values[0])
        return self.told(
            f"The zenith angles fit a coefficient of refraction of {coefficient:.2f}.",
            f"Adjust with `--refraction {coefficient:.2f}`, or with `--estimate refraction`.",
            size,
            likely=coefficient,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class GeoidTilt(FieldMistake):
    """Its size is how much more the geoid rises than was taken, to the east and north, in radians."""

    kind = "geoid_tilt"
    share = 0.02
    largest = 60 * ARC_SECOND  # the largest deflections of the vertical
    recurs = True

    def describe(self, size: Size) -> Description:
        slope, bearing = float(np.hypot(*size.values)), np.degrees(np.arctan2(*size.values)) % 360
        return self.told(
            f"GNSS heights are tilted against the others by {1e6 * slope:.1f} mm/km, rising towards {bearing:.0f} "
            "degrees: the slope of the geoid.",
            "Give the geoid with `--geoid-grid`, or a `geoid` for each station. If you have, check the coordinates: "
            f"a network that is given {slope * EARTH_RADIUS:,.0f} m from its true place is tilted as much.",
            size,
            angular=True,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Misplacement(FieldMistake):
    """GNSS vectors keep their direction in space, while levels and zenith angles follow the plumb line.

    So a network that is given 5 m from where it lies has the two tilted by 0.16", which is 30 mm over 40 km.
    """

    kind = "placement"
    share = 0.005
    largest = 2000.0  # metres; it tilts the plumb line more than any geoid does
    recurs = True

    def describe(self, size: Size) -> Description:
        return self.told(
            f"The whole network lies {np.hypot(*size.values):.1f} m from where its coordinates put it: plumb lines "
            "turn with it, and GNSS vectors do not.",
            "Check the absolute position of the given coordinates, and the slope of the geoid, which acts alike.",
            size,
        )


def of_distances(evidence: Evidence) -> Iterator[FieldMistake]:
    used, bookings, estimated = evidence.used, evidence.bookings, evidence.network.settings.estimate
    measured = used.of(*kinds.DISTANCES) & ~used.held
    if not measured.any():
        return
    batches = list(islice(evidence.batches(measured), MAX_BATCHES))
    parts: list[tuple[str, str | None, Mask, float]] = [("Every distance", "", measured, 1)]
    for what, name, marked in batches:
        selector = None if what == "file" else f" {what}={name}"
        parts.append((f"Every distance of {what} {name}", selector, marked, 2 * len(batches)))
    for which, selector, marked, places in parts:
        rows = np.flatnonzero(marked)
        if selector != "" or ("scale" not in estimated and evidence.has_scale(kinds.EAST)):
            slopes = used.value[rows][None]
            yield Scale(bookings=bookings, rows=rows, slopes=slopes, places=places, which=which, selector=selector)
        if selector != "" or "additive_constant" not in estimated:
            yield _constant(evidence, rows, which, selector, places)
    backsights = _backsights(evidence)
    if (measured & backsights).any() and (measured & ~backsights).any():
        yield _constant(evidence, np.flatnonzero(measured & ~backsights), "Every foresight's distance", None, 6)
        yield _constant(evidence, np.flatnonzero(measured & backsights), "Every backsight's distance", None, 6)
    for station in evidence.suspect_stations:
        rows = np.flatnonzero(measured & (used.target == station))
        if len(rows) > 1:
            name = bookings.name(station)
            yield _constant(
                evidence, rows, f"Every distance to {name}", f" target={name}", evidence.station_count, station
            )
    for setup in evidence.suspect_setups:
        if len(evidence.targets(rows := setup.rows[measured[setup.rows]])) > 1:
            which = f"Every distance from {bookings.name(setup.station)} ({bookings.where(rows)})"
            yield _constant(evidence, rows, which, None, 4 * setup.places)


def _constant(
    evidence: Evidence, rows: Indices, which: str, selector: str | None, places: float, *stations: int
) -> FieldMistake:
    slopes = np.ones((1, len(rows)))
    return AdditiveConstant(
        bookings=evidence.bookings,
        rows=rows,
        slopes=slopes,
        places=places,
        stations=stations,
        which=which,
        selector=selector,
    )


def _backsights(evidence: Evidence) -> Mask:
    """The rows to the first target of each set-up."""
    used, order = evidence.used, np.argsort(evidence.setups, kind="stable")
    firsts = order[run_starts(evidence.setups[order])]
    first_targets = np.zeros(evidence.setups.max() + 2, int)
    first_targets[evidence.setups[firsts]] = np.where(used.backsight != NONE, used.backsight, used.target)[firsts]
    backsights: Mask = (evidence.setups != NONE) & (used.target == first_targets[evidence.setups])
    return backsights


def of_heights(evidence: Evidence) -> Iterator[FieldMistake]:
    used, bookings = evidence.used, evidence.bookings
    if len(rows := np.flatnonzero(used.of(kinds.HEIGHT_DIFFERENCE))) and evidence.has_scale(UP):
        yield StaffScale(bookings=bookings, rows=rows, slopes=used.value[rows][None])
    rows = np.flatnonzero(used.of(kinds.ZENITH))
    extras = [block for block in shown_extras(used) if block.name not in evidence.network.settings.estimate]
    if INDEX_ERROR in extras:
        yield VerticalIndex(bookings=bookings, rows=rows, slopes=evidence.by_block(INDEX_ERROR)[rows][None])
    if INDEX_ERROR in shown_extras(used):
        yield from _partial_index_errors(evidence)
    if REFRACTION in extras:
        slopes = evidence.by_block(REFRACTION)[rows][None]
        yield Refraction(bookings=bookings, rows=rows, slopes=slopes, stated=REFRACTION.initial(evidence.network))


def _partial_index_errors(evidence: Evidence) -> Iterator[FieldMistake]:
    """Of one instrument or day; or of one set-up, as when its compensator was off."""
    zeniths, slopes = evidence.used.of(kinds.ZENITH), evidence.by_block(INDEX_ERROR)
    batches = list(islice(evidence.batches(zeniths), MAX_BATCHES))
    error = partial(VerticalIndex, bookings=evidence.bookings)
    for what, name, marked in batches:
        rows = np.flatnonzero(marked)
        yield error(rows=rows, slopes=slopes[rows][None], places=2 * len(batches), which=f" of {what} {name}")
    for setup in evidence.suspect_setups:
        if len(evidence.targets(rows := setup.rows[zeniths[setup.rows]])) > 1:
            which = f" at {evidence.bookings.name(setup.station)} ({evidence.bookings.where(rows)})"
            yield error(
                rows=rows, slopes=slopes[rows][None], places=setup.places, which=which, stations=(setup.station,)
            )


def of_the_geoid(evidence: Evidence) -> Iterator[FieldMistake]:
    used = evidence.used
    if not len(rows := np.flatnonzero(used.of(*kinds.VECTORS))):
        return
    plan = np.nan_to_num(
        evidence.coordinates[:, :UP] - np.nanmean(evidence.coordinates[used.target[rows], :UP], axis=0)
    )
    ends = zip(evidence.by_ends[:, rows, UP], (used.origin[rows], used.target[rows]), strict=False)
    slopes = np.sum([by_height * plan[stations].T for by_height, stations in ends], axis=0)
    yield GeoidTilt(bookings=evidence.bookings, rows=rows, slopes=slopes)
    if evidence.network.grid and used.of(*kinds.GNSS_VECTOR).any():
        rows = np.flatnonzero(~used.of(*kinds.POSITIONS))  # observed positions are given too, and shift with it
        yield Misplacement(bookings=evidence.bookings, rows=rows, slopes=_by_shift(evidence)[:, rows])


def _by_shift(evidence: Evidence) -> Floats:
    """Of each row, by a shift of the whole network to the east and to the north."""
    equations, placed = evidence.equations, evidence.network.observed[:, kinds.EAST]
    frame, before, effects = equations.frame(evidence.state), equations.misclosures(evidence.state), []
    assert frame is not None
    for heading in frame.horizons[placed.argmax(), :UP]:
        shifted = evidence.state.copy()
        moves = np.linalg.solve(frame.jacobians[placed], PROBE * heading[:, None])[:, :UP, 0]
        equations.layout.coordinates(shifted)[placed, :UP] += moves
        effects.append((equations.misclosures(shifted) - before) / PROBE)
    return np.array(effects)
