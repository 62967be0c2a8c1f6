"""The elements and attributes of gama-local XML, and how its values map onto ours."""

from geoadj.network import kinds
from geoadj.network.units import ARC_SECOND, MILLIGON

NAMESPACE = "http://www.gnu.org/software/gama/gama-local"
FLAT_EARTH = "geoadj: curvature false"  # a comment, as the format has no attribute for it
MILLIMETRE, CENTESIMAL_SECOND = 1e-3, MILLIGON / 10
SIGMA_UNITS = {"gon": CENTESIMAL_SECOND, "dms": ARC_SECOND}
VARIANCE_FACTORS = {"apriori": "known", "aposteriori": "estimated"}

RIGHT_HANDED_AXES = ("en", "nw", "se", "ws")

SCALARS = {
    "direction": kinds.DIRECTION,
    "distance": kinds.DISTANCE,
    "angle": kinds.ANGLE,
    "azimuth": kinds.AZIMUTH,
    "s-distance": kinds.SLOPE_DISTANCE,
    "z-angle": kinds.ZENITH,
    "dh": kinds.HEIGHT_DIFFERENCE,
}
DEFAULT_SIGMAS = {
    "direction": "direction-stdev",
    "distance": "distance-stdev",
    "angle": "angle-stdev",
    "azimuth": "azimuth-stdev",
    "s-distance": "distance-stdev",
    "z-angle": "zenith-angle-stdev",
}
CHILDREN = {
    "": ("gama-local", "gama-xml"),  # the second is the root of old files
    "gama-local": ("network",),
    "gama-xml": ("network",),
    "network": ("description", "parameters", "points-observations"),
    "points-observations": ("point", "obs", "height-differences", "vectors", "coordinates"),
    "obs": (*SCALARS, "cov-mat"),
    "height-differences": ("dh", "cov-mat"),
    "vectors": ("vec", "cov-mat"),
    "coordinates": ("point", "cov-mat"),
}
_SIGHT = ("from", "to", "val", "stdev", "from_dh", "to_dh", "extern")
_WITHOUT_EFFECT = ("algorithm", "cov-band", "tol-abs", "language", "encoding", "update-constrained-coordinates")
ATTRIBUTES = {
    **dict.fromkeys(SCALARS, _SIGHT),
    "gama-local": ("version", "xmlns"),
    "gama-xml": ("version", "xmlns"),
    "network": ("axes-xy", "angles", "epoch"),
    "parameters": ("conf-pr", "sigma-act", "sigma-apr", "angular", "angles", "latitude", "ellipsoid", *_WITHOUT_EFFECT),
    "points-observations": tuple(dict.fromkeys(DEFAULT_SIGMAS.values())),
    "point": ("id", "x", "y", "z", "fix", "adj"),
    "obs": ("from", "from_dh", "orientation"),
    "coordinates": ("extern",),
    "angle": ("from", "bs", "fs", "val", "stdev", "from_dh", "bs_dh", "fs_dh", "extern"),
    "dh": ("from", "to", "val", "stdev", "dist", "extern"),
    "vec": ("from", "to", "dx", "dy", "dz", "from_dh", "to_dh", "extern"),
    "cov-mat": ("dim", "band"),
}
