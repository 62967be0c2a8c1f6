"""How the lines of a STAR*NET data file are to be read, and the inline options that change that."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from geoadj.errors import listing
from geoadj.formats.parsing.quantities import from_sexagesimal, parse_angle
from geoadj.formats.parsing.words import BadValue, parse_number, shown
from geoadj.network.units import ARC_SECOND, GON, METRES, MILLIGON, Units

LENGTH_UNITS = {"meters": "m", "metres": "m", "feetus": "usft", "feetint": "ft"}
ONLY_FOR_THE_LISTING = ("relative", "ellipse", "ptolerance", "loostol", "descriptors")
_OPTIONS = (
    "units",
    "order",
    "2d",
    "3d",
    "delta",
    "refraction",
    "curve",
    "instrument",
    "mapmode",
    "multiplier",
    "include",
    "longitude",
    "elevation",
    "gps",
    "edm",
    "addcentering",
    "scale",
    "prism",
    "level",
    "end",
    "data",
    "separator",
)


@dataclass(frozen=True)
class Options:
    units: Units
    north_first: bool = True
    at_first: bool = True
    spatial: bool = True  # the layout of the lines, and not the dimension of the adjustment
    delta: bool = False
    bearings: bool = False  # on traverse lines
    multiplier: float = 1.0
    west_positive: bool = True
    ellipsoidal: bool = False
    instrument: str = ""
    correlations: bool = False  # G2 and G3 hold standard errors and correlations
    gps_factors: tuple[float, float] = (1.0, 1.0)
    reading: bool = True

    def length(self, text: str) -> float:
        return parse_number(text) * METRES[self.units.length] * self.multiplier

    def angle(self, text: str, *, bearing: bool = False) -> float:
        return parse_angle(text, self.units, bearings=bearing)

    def degrees(self, text: str) -> float:
        """A latitude or a longitude, which may be packed as dd.mmss."""
        if found := re.fullmatch(r"([+-]?)(\d+)\.(\d\d)(\d\d)(\d*)", text + "0000"):
            return math.degrees(from_sexagesimal(text, found[1], found[2], found[3], f"{found[4]}.{found[5]}0"))
        return math.degrees(parse_angle(text, Units()))

    def sigma(self, text: str, angular: bool) -> float:
        sigma = (
            parse_number(text) * (MILLIGON if self.units.size(True) == GON else ARC_SECOND)
            if angular
            else self.length(text)
        )
        if sigma <= 0:
            raise BadValue(f"the standard error {shown(text)} must be above zero. To hold the value, write !.")
        return sigma


def complete(word: str, choices: Iterable[str], what: str) -> str:
    """Options and their parameters may be cut short, as long as they stay unambiguous."""
    word, choices = re.sub("[-_]", "", word.lower()), list(choices)
    matches = [word] if word in choices else [choice for choice in choices if word and choice.startswith(word)]
    if len(matches) != 1:
        cause = f"could be {listing(matches, 'or')}" if matches else "is not supported, and may change the result"
        raise BadValue(f"{what} {shown(word.upper())} {cause}. Correct it, or apply it to the data and take it out.")
    return matches[0]


def option_name(word: str) -> str:
    return complete(word[1:], (*_OPTIONS, *ONLY_FOR_THE_LISTING), "the option")


def changed(options: Options, initial: Options, name: str, words: list[str], library: Iterable[str]) -> Options:
    def parameters(*choices: str) -> list[str]:
        return [complete(word, choices, f".{name.upper()} with") for word in words]

    match name:
        case "2d" | "3d":
            parameters(*["reduce"] * (name == "3d"))
            return replace(options, spatial=name == "3d")
        case "units":
            units = options.units if words else initial.units
            for word in parameters(*LENGTH_UNITS.keys() - {"metres"}, "dms", "gons", "seconds", "milligons"):
                length, angle = (
                    LENGTH_UNITS.get(word, units.length),
                    {"dms": "dms", "gons": "gon"}.get(word, units.angle),
                )
                units = Units(length, angle)  # type: ignore[arg-type]
                if word == ("seconds" if angle == "gon" else "milligons"):
                    raise BadValue(f"standard errors in {word} are not supported with these angles. Convert them.")
            return replace(options, units=units)
        case "order":
            for word in parameters("ne", "en", "atfromto", "fromatto"):
                options = (
                    replace(options, north_first=word == "ne")
                    if len(word) == 2
                    else replace(options, at_first=word == "atfromto")
                )
            return options if words else replace(options, north_first=initial.north_first, at_first=initial.at_first)
        case "delta":
            return replace(options, delta=parameters("on", "off") != ["off"])
        case "mapmode":
            return replace(options, bearings=parameters("on", "off") != ["off"])
        case "data":
            return replace(options, reading=parameters("on", "off") != ["off"])
        case "multiplier":
            if (multiplier := parse_number(words[0]) if words else 1.0) <= 0:
                raise BadValue("the multiplier must be above zero. Correct it.")
            return replace(options, multiplier=multiplier)
        case "longitude":
            return replace(options, west_positive=parameters("positive", "negative") != ["negative"])
        case "elevation":
            return replace(options, ellipsoidal=parameters("orthometric", "ellipsoidal") == ["ellipsoidal"])
        case "instrument":
            known = {key.casefold(): key for key in library} | {"": ""}
            if (wanted := " ".join(words).casefold()) not in known:
                raise BadValue(
                    f"the instrument {words[0]} is not in the project's library. Add it there, or correct the name."
                )
            return replace(options, instrument=known[wanted])
        case "gps":
            return _gps(options, words)
        case "curve" | "edm" | "addcentering":
            parameters({"curve": "on", "edm": "additive", "addcentering": "off"}[name])
        case "scale" | "prism" if all(parse_number(word) == (name == "scale") for word in words[:1]):
            pass
        case _ if name not in ONLY_FOR_THE_LISTING:
            complete(name, (), "the option")
    return options


def _gps(options: Options, words: list[str]) -> Options:
    match complete("".join(words[:1]), ("weight", "factor"), ".GPS with"), words[1:]:
        case "weight", [mode]:
            mode = complete(mode, ("covariance", "stderrcorrelation"), ".GPS WEIGHT with")
            return replace(options, correlations=mode != "covariance")
        case "factor", [*factors] if len(factors) in (0, 1) or (
            len(factors) == 3 and "vertical".startswith(factors[1].lower())
        ):
            horizontal, vertical = (parse_number(factor) for factor in (factors or ["1"])[:1] + (factors or ["1"])[-1:])
            if min(horizontal, vertical) > 0:
                return replace(options, gps_factors=(horizontal, vertical))
    raise BadValue("this .GPS option is not understood. Write .GPS WEIGHT COVARIANCE, or .GPS FACTOR 2 VERT 3.")
