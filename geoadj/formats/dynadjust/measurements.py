"""What DynAdjust's measurements mean."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from geoadj.arrays import Floats
from geoadj.earth.positions import metres_to_a_radian
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.assembly.gnss_data import SYMMETRIC, VectorBatch, add_cluster
from geoadj.formats.assembly.station_statement import check_on_earth
from geoadj.formats.dynadjust.records import ANGLES, SCALARS, Member, Scalar, Treatment, epoch_of, number, packed_angle
from geoadj.formats.parsing.words import BadValue, parse_name, shown
from geoadj.formats.settings import parse_frame, parse_variance_scale
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.gnss_records import UNKNOWN_FRAME, DatedFrame, VarianceScale
from geoadj.network.units import ARC_SECOND

POSITIONS_BY_FORM = {
    "XYZ": kinds.GEOCENTRIC,
    "LLH": (kinds.LATITUDE, kinds.LONGITUDE, kinds.COORDINATE[kinds.UP]),
    "LLh": (kinds.LATITUDE, kinds.LONGITUDE, kinds.ELLIPSOIDAL_HEIGHT),
}


class Measurements:
    """Those of the current file, whose header has `frame`. Each method raises BadValue."""

    def __init__(self, draft: Draft, frame: DatedFrame) -> None:
        self._draft, self._frame, self._vectors = draft, frame, VectorBatch(draft)
        self._treatments: dict[Treatment, tuple[int, int]] = {}
        self._has_vertical_angles = False
        draft.weigh_independently()
        draft.take_directions_as_turned()

    def fault(self, error: BadValue, letter: str, line: int, *, ignored: bool) -> None:
        if ignored:
            message = f"the ignored {letter} measurement is not listed, as {error}"
            self._draft.warn(message, line, topic="ignored measurement")
        else:
            self._draft.report(f"{letter} measurement: {error}".lstrip(), line)

    def finish(self) -> None:
        self._vectors.flush()
        if self._has_vertical_angles and self._draft.setting("refraction") is None:
            self._draft.state_setting("refraction", 0.0)  # as DynAdjust applies none

    def scalar(self, record: Scalar, direction_set: int = NONE) -> None:
        draft, kind = self._draft, SCALARS[record.letter]
        if record.sigma <= 0:
            raise BadValue("its standard deviation is not above zero. Correct it.")
        details: dict[str, Any] = {"sigma": record.sigma * (ARC_SECOND if record.letter in ANGLES else 1)}
        names = [parse_name(name) for name in record.stations[: len(kind.roles)]]
        if kind in (kinds.LATITUDE, kinds.LONGITUDE):
            details["sigma"] *= self._metres_to_a_radian(record, names[0])
        if kind in (kinds.LATITUDE, kinds.LONGITUDE, kinds.ELLIPSOIDAL_HEIGHT):
            details["frame"] = draft.frame(*self._frame)
        if kind.elevated and any(record.heights):
            details["instrument_height"], details["target_height"] = record.heights
        if record.ignored:
            details["active"] = False
        if record.label:
            details["label"] = parse_name(record.label)
        self._vectors.flush()
        draft.observe(kind, names, record.value, record.line, direction_set, **details)
        self._has_vertical_angles |= record.letter in "VZ"

    def _metres_to_a_radian(self, record: Scalar, name: str) -> float:
        if record.letter == "P":
            return float(metres_to_a_radian(np.array(record.value))[1])
        if (latitude := self._draft.rough_latitude(name)) is None:
            raise BadValue(f"a longitude needs rough coordinates for {name}. Add it to the station file.")
        return float(metres_to_a_radian(np.radians(latitude))[0])

    def vector(
        self,
        ends: tuple[str, str],
        numbers: Sequence[float],
        line: int,
        treatment: Treatment,
        ignored: bool,
        label: str,
    ) -> None:
        """`numbers` are X, Y and Z, and then xx, xy, xz, yy, yz and zz."""
        frame, scale = self._treatments.get(treatment) or self._treated(treatment)
        self._vectors.add(*ends, numbers, line, frame, scale=scale, active=not ignored, label=label or None)

    def cluster(self, members: Sequence[Member], form: str | None, treatment: Treatment, *, ignored: bool) -> None:
        """Vectors; or with a `form`, positions."""
        if form is not None and form not in POSITIONS_BY_FORM:
            raise BadValue(f"{shown(form)} is not a type of coordinates for a cluster. Write XYZ, LLH or LLh.")
        covariance, is_packed = _covariance(members), form in ("LLH", "LLh")
        values = np.array([_values(member, is_packed=is_packed) for member in members])
        if is_packed:  # with covariances in radians
            east, north = metres_to_a_radian(values[:, 0])
            sizes = np.column_stack([north, east, np.ones(len(values))]).ravel()
            covariance *= np.outer(sizes, sizes)
        for point in values.tolist() if form == "XYZ" else ():
            check_on_earth(point)
        frame, scale = self._treated(treatment)
        firsts, lines = [parse_name(member.first) for member in members], [member.line for member in members]
        ends = (None, firsts) if form else (firsts, [parse_name(member.second) for member in members])
        self._vectors.flush()
        parts = POSITIONS_BY_FORM[form] if form else kinds.GNSS_VECTOR
        add_cluster(
            self._draft, parts, ends, values, covariance, lines, frame=frame, variance_scale=scale, active=not ignored
        )

    def _treated(self, treatment: Treatment) -> tuple[int, int]:
        """The numbers of its frame and of its scalars. A scalar that is blank or zero is 1."""
        factors = (
            parse_variance_scale(text) if text.strip() and number(text, "") else 1.0 for text in treatment.scalars
        )
        whole, north, east, up = factors
        frame, epoch = treatment.frame.strip(), epoch_of(treatment.epoch.strip())
        name = parse_frame(frame) if frame else self._frame.name or UNKNOWN_FRAME
        self._treatments[treatment] = (
            self._draft.frame(name, self._frame.epoch if math.isnan(epoch) else epoch),
            self._draft.variance_scale(VarianceScale(whole * east, whole * north, whole * up)),
        )
        return self._treatments[treatment]


def _values(member: Member, *, is_packed: bool) -> list[float]:
    first, second, third = member.values
    plan = [packed_angle(text) if is_packed else number(text, "value") for text in (first, second)]
    if is_packed and abs(plan[0]) > math.pi / 2:
        raise BadValue(f"{member.first} is not on the earth. Give its latitude first, and then its longitude.")
    return [*plan, number(third, "value")]


def _covariance(members: Sequence[Member]) -> Floats:
    """Each member has its blocks with all the later ones, or with none."""
    count = len(members)
    blocks = np.zeros((count, count, 3, 3))
    for place, member in enumerate(members):
        if len(member.crosses) not in (count - place - 1, 0 if not members[0].crosses else -1):
            raise BadValue(
                f"its member on line {member.line} has covariances with {len(member.crosses)} others, and "
                f"{count - place - 1} follow. Complete the cluster."
            )
        later = slice(place + 1, place + 1 + len(member.crosses))
        blocks[place, place] = np.array(member.upper)[SYMMETRIC]
        blocks[place, later] = np.reshape(member.crosses, (-1, 3, 3))
        blocks[later, place] = blocks[place, later].mT
    return blocks.transpose(0, 2, 1, 3).reshape(3 * count, 3 * count)
