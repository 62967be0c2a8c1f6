"""The sorts of value that settings take. `formats/settings.py` has the parser of each."""

from typing import Literal, get_args

from geoadj.value_classes import value_class

Shape = Literal[
    "one",
    "flag",  # its name alone means true
    "list",
    "pairs",  # it may be stated again and again, and each statement adds one entry
]


@value_class
class Sort:
    """A sort of value, and how it is written."""

    name: str
    form: str  # what stands for the value in --help
    shape: Shape = "one"
    unit: str = ""  # that the parsed value is in
    names_stations: bool = False  # if so, each name must be a station's, and an alias is replaced by its mark
    words: tuple[str, ...] = ()  # of a choice
    limits: tuple[float, float] | None = None  # of a probability


def one_of(literal: object) -> Sort:
    """Return the sort whose values are the words of this `Literal` type."""
    words = get_args(literal)
    return Sort("choice", "|".join(words), words=words)


def probability(lowest: float, highest: float) -> Sort:
    """Return the sort whose values are fractions within these limits, which may be written as percentages."""
    return Sort("probability", "P", limits=(lowest, highest))


FLAG = Sort("flag", "", "flag")
TEXT = Sort("text", "TEXT")
FILE = Sort("file", "FILE")  # a file names it from its own folder
DATE = Sort("date", "DATE")
LENGTH = Sort("length", "LENGTH", unit="m")
ITERATIONS = Sort("iterations", "N")
EXTRA_UNKNOWNS = Sort("extra unknowns", "NAME,...", "list")
POINT_FORMAT = Sort("point format", "LETTERS")

STATION = Sort("station", "STATION")
STATIONS = Sort("stations", "A,B,...", "list", names_stations=True)
STATIONS_OF_EPOCHS = Sort("stations of epochs", "A,B,...", "list")  # one epoch need not have them all
STATION_PAIRS = Sort("station pairs", "A B", "pairs", names_stations=True)
PATTERN_PAIRS = Sort("pattern pairs", "A B", "pairs")  # each end is a name, or a pattern with * and ?
BODIES = Sort("bodies", "NAME A,B,...", "pairs")  # each a name, and then its stations
AXIS = Sort("axis", "AZIMUTH|A,B", "list")  # an azimuth like 90deg, or two stations
COSTS = Sort("costs", "KIND N", "pairs")

CRS = Sort("crs", "EPSG:N")
SCALE_FACTOR = Sort("scale factor", "K")
REFRACTION = Sort("refraction", "K")
DEFLECTION = Sort("deflection", "XI,ETA", "list", unit="rad")
FRAME = Sort("frame", "NAME")
EPOCH = Sort("epoch", "YEAR")  # held as a decimal year
PLATE = Sort("plate", "NAME")
VARIANCE_SCALES = Sort("variance scales", "H[,V]", "list")
