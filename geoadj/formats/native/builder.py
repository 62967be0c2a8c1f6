"""Building a network in code."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Self

from geoadj.choices import AngleUnit, LengthUnit
from geoadj.errors import InputError, Problem
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.assembly.statements import Statements
from geoadj.formats.parsing.words import BadValue, parse_choice
from geoadj.network.columns import NONE
from geoadj.network.kinds import BY_NAME
from geoadj.network.network import Network

Value = str | float


class NetworkBuilder:
    """States a network as a file would. Every method returns the builder, and raises InputError at once.

    A value is text as in a file ("45-12-33.1", "3 mm + 2 ppm"), or a number in the builder's units, where "dms"
    means decimal degrees. The options of an observation are its keys in YAML: sigma, instrument, group, id, active,
    fixed, hi, ht, setup, face, description, length, setups, covariance, frame, epoch, scale.
    """

    def __init__(
        self,
        title: str = "",
        *,
        length_unit: LengthUnit = "m",
        angle_unit: AngleUnit = "dms",
        sigmas: Mapping[str, Value] | None = None,
        crs: str | None = None,
    ) -> None:
        self._draft = Draft()
        self._draft.title = title
        self._draft.take_directions_as_turned()  # calls come in any order, so only `face=2` ties one to its face
        self._statements = Statements(self._draft)
        with _raising():
            self._statements.units(length_unit, angle_unit)
            if crs:
                self._statements.setting("crs", crs, 0)
            for name, sigma in (sigmas or {}).items():
                self._statements.rule(name, sigma, 0)

    def instrument(self, name: str, **sigmas: Value) -> Self:
        with _raising():
            for rule, sigma in sigmas.items():
                self._statements.rule(rule, sigma, 0, name)
        return self

    def station(
        self,
        name: str,
        e: Value | None = None,
        n: Value | None = None,
        h: Value | None = None,
        *,
        fixed: bool | str = False,
        datum: bool | str = False,
        **geography: Value | Sequence[Value],
    ) -> Self:
        """`fixed` and `datum` are True for all coordinates, or letters such as "h" or "en".

        It may have a description, and with a crs any key that a station has in YAML, such as lat and lon.
        """
        with _raising():
            self._statements.station(
                name, _given({"e": e, "n": n, "h": h, "fixed": fixed, "datum": datum, **geography}), 0
            )
        return self

    def distance(self, start: str, end: str, value: Value, **options: object) -> Self:
        return self._add("distance", (start, end), value=value, **options)

    def directions(self, at: str, readings: Iterable[tuple[str, Value]], **options: object) -> Self:
        """One set, with its own orientation."""
        number = self._draft.new_set()
        for target, value in readings:
            self._add("direction", (at, target), number, value=value, **options)
        return self

    def angle(self, at: str, backsight: str, foresight: str, value: Value, **options: object) -> Self:
        return self._add("angle", (at, backsight, foresight), value=value, **options)

    def azimuth(self, start: str, end: str, value: Value, **options: object) -> Self:
        return self._add("azimuth", (start, end), value=value, **options)

    def height_difference(self, start: str, end: str, value: Value, **options: object) -> Self:
        return self._add("height_difference", (start, end), value=value, **options)

    def slope_distance(self, start: str, end: str, value: Value, **options: object) -> Self:
        return self._add("slope_distance", (start, end), value=value, **options)

    def zenith(self, start: str, end: str, value: Value, **options: object) -> Self:
        return self._add("zenith", (start, end), value=value, **options)

    def vector(self, start: str, end: str, e: Value, n: Value, h: Value | None = None, **options: object) -> Self:
        return self._add("vector", (start, end), e=e, n=n, h=h, **options)

    def grid_distance(self, start: str, end: str, value: Value, **options: object) -> Self:
        return self._add("grid_distance", (start, end), value=value, **options)

    def grid_azimuth(self, start: str, end: str, value: Value, **options: object) -> Self:
        return self._add("grid_azimuth", (start, end), value=value, **options)

    def geodetic_azimuth(self, start: str, end: str, value: Value, **options: object) -> Self:
        return self._add("geodetic_azimuth", (start, end), value=value, **options)

    def gnss_vector(self, start: str, end: str, x: Value, y: Value, z: Value, **options: object) -> Self:
        """Geocentric."""
        return self._add("gnss_vector", (start, end), x=x, y=y, z=z, **options)

    def coordinate(
        self, at: str, e: Value | None = None, n: Value | None = None, h: Value | None = None, **options: object
    ) -> Self:
        """An observed, or weighted, position. With a crs it may be x, y and z, or lat, lon and ellipsoidal_height."""
        return self._add("coordinate", (at,), e=e, n=n, h=h, **options)

    def observation(self, kind: str, *stations: str, **fields: object) -> Self:
        """One of any kind but a direction, by its name and keys, such as ("ellipsoid_chord", "A", "B", value=...)."""
        with _raising():
            name = parse_choice(kind, [name for name in BY_NAME if name != "direction"], "kind")
            if len(stations) != len(roles := BY_NAME[name][0].roles):
                raise BadValue(f"a {name} has the stations {', '.join(roles)}. Give those.")
        return self._add(name, stations, **fields)

    def group(self, name: str, **fields: Value) -> Self:
        """The frame, epoch and scale of the vectors and positions with `group=`."""
        with _raising():
            self._statements.group(name, fields, 0)
        return self

    def alias(self, name: str, mark: str) -> Self:
        """`name` is another name for `mark`."""
        with _raising():
            self._statements.alias(name, mark, 0)
        return self

    def correction(self, **fields: Value) -> Self:
        """A prism_constant or ppm to add to the distances of an instrument, a group or a target, or else to all."""
        with _raising():
            self._statements.correction(fields, 0)
        return self

    def covariance(self, group: str, matrix: Sequence[Sequence[float]]) -> Self:
        """For the observations with `group=`, in the order in which they are added."""
        with _raising():
            self._statements.covariance(group, _as_lists(matrix), 0)
        return self

    def build(self) -> Network:
        """The network so far. More may be added afterwards, for another."""
        return self._draft.build()

    def _add(self, name: str, stations: tuple[str, ...], direction_set: int = NONE, /, **fields: object) -> Self:
        with _raising():
            named = dict(zip(BY_NAME[name][0].roles, stations, strict=True))
            self._statements.observation(name, named | _given(fields), 0, direction_set)
        return self


def _given(fields: Mapping[str, object]) -> dict[str, object]:
    return {key: _as_lists(value) for key, value in fields.items() if value is not None}


def _as_lists(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else value


@contextmanager
def _raising() -> Iterator[None]:
    try:
        yield
    except BadValue as error:
        raise InputError([Problem(str(error))]) from None
