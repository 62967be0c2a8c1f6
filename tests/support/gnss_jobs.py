"""A simulated GNSS job, an independent adjustment of it, and the job as each format has it."""

from dataclasses import dataclass

import numpy as np
from pyproj import Transformer
from scipy.linalg import block_diag

from tests.support.commands import run_json

CARTESIAN = Transformer.from_pipeline("+proj=cart +ellps=GRS80")
PLACES = {"BASE": (146.72, -36.56, 227.2), "NORTH": (146.66, -36.35, 443.0), "EAST": (147.37, -36.53, 290.6)}
PLACES["FAR WEST"] = (145.32, -36.95, 162.7)
POINTS = {name: np.array(CARTESIAN.transform(*place)) for name, place in PLACES.items()}
PAIRS = [("BASE", "NORTH"), ("BASE", "EAST"), ("BASE", "FAR WEST"), ("NORTH", "EAST"), ("FAR WEST", "NORTH")]
SESSION = 3  # the first vectors, which are correlated where a format can say so
EPOCH = 2018 + 17.5 / 365  # 18 January


def horizon(longitude, latitude):
    longitude, latitude = np.radians([longitude, latitude])
    up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    return np.array([east, np.cross(up, east), up])


def geocentric(result):
    return {station["name"]: np.array([station[axis] for axis in "xyz"]) for station in result["stations"]}


def adjusted(*arguments):
    result = run_json("adjust", *arguments)
    return result, geocentric(result)


def packed(degrees):
    minutes, seconds = divmod(round(abs(degrees) * 3600, 6), 60)
    return f"{'-' if degrees < 0 else ''}{int(minutes // 60)}.{int(minutes % 60):02}{round(seconds * 1e6):08}"


@dataclass
class Job:
    vectors: np.ndarray  # in ITRF2014 at the epoch, to 0.1 mm
    covariance: np.ndarray
    changes: np.ndarray  # that bring them into GDA2020

    @classmethod
    def simulated(cls, *, correlated):
        random, into_itrf = np.random.default_rng(1), Transformer.from_crs(7842, 7789)
        moved = {name: np.array(into_itrf.transform(*point, EPOCH)[:3]) for name, point in POINTS.items()}
        exact, stated = (np.array([points[b] - points[a] for a, b in PAIRS]) for points in (POINTS, moved))
        mixing = random.normal(size=(15, 30))
        kept = block_diag(*[np.ones((3, 3))] * 5)
        kept[: 3 * SESSION, : 3 * SESSION] = np.maximum(kept[: 3 * SESSION, : 3 * SESSION], correlated)
        sigmas = random.integers(30, 90, 15) * 1e-4
        covariance = (np.corrcoef(mixing) * kept).round(7) * np.outer(sigmas, sigmas)
        noise = (np.linalg.cholesky(covariance) @ random.normal(size=15)).reshape(-1, 3)
        return cls((stated + noise).round(4), covariance, exact - stated)

    def solution(self, covariance=None):
        """With BASE fixed: the sum of squares, the points, and the covariance of the other three."""
        names, weight = list(POINTS), np.linalg.inv(self.covariance if covariance is None else covariance)
        incidence = np.array([[(name == b) - (name == a) for name in names[1:]] for a, b in PAIRS])
        design, observed = np.kron(incidence, np.eye(3)), (self.vectors + self.changes).ravel()
        cofactors = np.linalg.inv(design.T @ weight @ design)
        offsets = cofactors @ design.T @ weight @ observed
        residuals = design @ offsets - observed
        points = dict(zip(names, POINTS["BASE"] + np.vstack([np.zeros(3), offsets.reshape(-1, 3)]), strict=True))
        return residuals @ weight @ residuals, points, cofactors

    def block(self, row, column):
        return self.covariance[3 * row : 3 * row + 3, 3 * column : 3 * column + 3]

    def upper(self, row):
        return self.block(row, row)[np.triu_indices(3)].tolist()

    def text(self, keys="frame=ITRF2014 epoch=2018-01-18"):
        lines = ["crs EPSG:7855", "station BASE x={} y={} z={} fixed".format(*POINTS["BASE"])]
        lines += [
            f'gnss_vector "{a}" "{b}" {x} {y} {z} group=day {keys}'
            for (a, b), (x, y, z) in zip(PAIRS, self.vectors, strict=True)
        ]
        return "\n".join([*lines, *(f"covariance day {' '.join(map(str, row))}" for row in self.covariance), ""])

    def dna(self, version="3.01", scalars=(1, 1, 1, 1)):
        width, scalar, frame = {"3.01": (20, 10, 20), "3.00": (14, 7, 14)}[version]
        stations = [f"!#=DNA {version} STN    13.12.2018       GDA2020    01.01.2020         4", "* simulated"]
        for name, point in POINTS.items():
            stations.append(
                f"{name:20}{'CCC' if name == 'BASE' else 'FFF'} XYZ" + "".join(f"{v:{width}.5f}" for v in point)
            )
        tail = "".join(f"{value:{scalar}.2f}" for value in scalars) + f"{'ITRF2014':>{frame}}{'18.01.2018':>{frame}}"
        lines = [f"!#=DNA {version} MSR"]

        def row(value, entries):
            return f"{'':62}{value:>{width}}" + "".join(f"{entry:{width}.{width - 7}e}" for entry in entries)

        for n, (a, b) in enumerate(PAIRS):
            letter, count = "X" if n < SESSION else "G", SESSION if n == 0 else ""
            lines.append(f"{letter} {a:20}{b:20}{count:<20}{'' if 0 < n < SESSION else tail}")
            lines += [row(f"{self.vectors[n, axis]:.4f}", self.block(n, n)[axis, : axis + 1]) for axis in range(3)]
            lines += [row("", entries) for later in range(n + 1, SESSION) for entries in self.block(n, later)]
        return {"net.msr": "\n".join(lines), "net.stn": "\n".join(stations)}

    def dynaml(self):
        def elements(keys, values):
            return "".join(f"<{key}>{value}</{key}>" for key, value in zip(keys, values, strict=True))

        def member(n):
            names = [f"m{row}{column}" for row in "123" for column in "123"]
            own = elements(
                ["X", "Y", "Z", *(f"Sigma{k}" for k in ["XX", "XY", "XZ", "YY", "YZ", "ZZ"])],
                [*self.vectors[n], *self.upper(n)],
            )
            crosses = [
                f"<GPSCovariance>{elements(names, self.block(n, m).ravel())}</GPSCovariance>"
                for m in range(n + 1, SESSION)
            ]
            return f"{elements(['First', 'Second'], PAIRS[n])}\n<GPSBaseline>{own}{''.join(crosses)}</GPSBaseline>"

        stations = "".join(
            f"<DnaStation><Name>{name}</Name><Constraints>"
            f"{'CCC' if name == 'BASE' else 'FFF'}</Constraints><Type>LLh</Type>"
            f"<StationCoord>{elements(['XAxis', 'YAxis', 'Height'], [packed(lat), packed(lon), h])}"
            f"</StationCoord></DnaStation>\n"
            for name, (lon, lat, h) in PLACES.items()
        )
        dated = "<Ignore/><ReferenceFrame>ITRF2014</ReferenceFrame><Epoch>18.01.2018</Epoch>"
        groups = [("X", range(SESSION)), *(("G", [n]) for n in range(SESSION, len(PAIRS)))]
        measurements = "".join(
            f"<DnaMeasurement><Type>{letter}</Type>{dated}{''.join(map(member, members))}</DnaMeasurement>\n"
            for letter, members in groups
        )
        return {
            "net.xml": f'<?xml version="1.0"?>\n<DnaXmlFormat type="Combined File">\n'
            f"{stations}{measurements}</DnaXmlFormat>"
        }

    def tdef(self):
        lines = [
            "[General]",
            "Source=simulated",
            "GPSVectors=MarkToMark",
            "DistanceUnits=meters",
            "Separator=:",
            "[Stations]",
        ]
        lines += [f"Station=2:?:{name}:{-lat}S:{lon}E:{h}:?:?:?:0:0:0:?:?" for name, (lon, lat, h) in PLACES.items()]
        lines.append("[GPS]")
        for n, (a, b) in enumerate(PAIRS):
            numbers = ":".join(map(str, [*self.vectors[n], *self.upper(n)]))
            lines.append(
                f"Vector=1:?:{a}:{b}:{numbers}:1.5:0.1:PostProcessed:?:0.01:?:18 01 2018:01 00 00.0:18 01 "
                f"2018:05 00 00.0:E"
            )
        return {"net.asc": "\n".join([*lines, "[Terrestrial]", ""])}

    def bluebook(self, letters="CD"):
        numbers, sigmas = {name: n for n, name in enumerate(PLACES, 1)}, np.sqrt(self.covariance.diagonal())
        stations = ["000010*AA*HZTLOBS NONE", "000040*13*GDA2020"]
        for name, (lon, lat, h) in PLACES.items():
            position = f"{packed(-lat).replace('.', '')[:11]}S{packed(lon).replace('.', '')[:12]}E"
            stations += [
                f"001040*80*{numbers[name]:04}{name:30}{position}",
                f"001050*86*{numbers[name]:04}{round(h * 1000):38}",
            ]
        lines = ["AAA2018011820180118", f"B201801180000201801182359{len(PAIRS):2}{'':24}37"]
        for n, (a, b) in enumerate(PAIRS):
            width = 11 if letters[0] == "C" else 13
            parts = (
                f"{round(v * 1e4):{width}}{round(s * 1e4):5}"
                for v, s in zip(self.vectors[n], sigmas[3 * n :], strict=False)
            )
            lines.append(f"{letters[0]}{numbers[a]:04}{numbers[b]:04}{''.join(parts)} R0201A")
        table, width, count = (
            (self.covariance / np.outer(sigmas, sigmas) * 1e7, 9, 5)
            if letters[1] == "D"
            else (self.covariance * 1e8, 12, 4)
        )
        entries = [
            f"{i + 1:3}{j + 1:3}{round(table[i, j]):{width}}" for i, j in zip(*np.triu_indices(15, 1), strict=True)
        ]
        lines += [letters[1] + "".join(entries[start : start + count]) for start in range(0, len(entries), count)]
        return {"net.gfile": "\n".join(lines), "net.bfile": "\n".join(stations)}

    def gvx(self):
        def element(tag, **children):
            return f"<{tag}>" + "".join(f"<{key}>{value}</{key}>" for key, value in children.items()) + f"</{tag}>\n"

        sigmas, into_itrf = np.sqrt(self.covariance.diagonal()), Transformer.from_crs(7842, 7789)
        correlations = self.covariance / np.outer(sigmas, sigmas)
        parts = [element("REFERENCE_SYSTEM", ID="s", NAME="ITRF2014", LINEAR_UNIT="<NAME>meters</NAME>")]
        for name, point in POINTS.items():
            position = element(
                "GEOCENTRIC_COORDINATES", **dict(zip("XYZ", into_itrf.transform(*point, 2010.0), strict=False))
            )
            coordinates = f"<REFERENCE_SYSTEM_ID>s</REFERENCE_SYSTEM_ID><EPOCH>2010.0</EPOCH>{position}"
            parts += [element("POINT", ID=f"{name}{visit}", NAME=name, COORDINATES=coordinates) for visit in (0, 1)]
        for n, (a, b) in enumerate(PAIRS):
            own = correlations[3 * n : 3 * n + 3, 3 * n : 3 * n + 3][np.triu_indices(3, 1)]
            matrix = dict(
                zip(["SDX", "SDY", "SDZ", "PXY", "PXZ", "PYZ"], [*sigmas[3 * n : 3 * n + 3], *own], strict=True)
            )
            inner = element("ECEF_DELTAS", **dict(zip(("DX", "DY", "DZ"), self.vectors[n], strict=True)))
            inner += element("CORRELATION_MATRIX", **matrix) + element(
                "OBSERVATION_TIME", START="2018-01-18T01:00:00.00"
            )
            ends = element("GNSS_VECTOR", ID=f"v{n}", INITIAL_POINT_ID=f"{a}{n % 2}", TERMINAL_POINT_ID=f"{b}0")
            parts.append(ends.replace("</GNSS_VECTOR>", f"{inner}</GNSS_VECTOR>"))
        blocks = "".join(
            f'<CCM_BLOCK VECTOR_ID_ROW="v{i}" VECTOR_ID_COL="v{j}"><CORRELATIONS>'
            f"{','.join(map(str, correlations[3 * i : 3 * i + 3, 3 * j : 3 * j + 3].ravel()))}</CORRELATIONS>"
            f"</CCM_BLOCK>"
            for i, j in zip(*np.triu_indices(SESSION, 1), strict=True)
        )
        return {"net.gvx": f"<GVX>\n{''.join(parts)}{element('SESSION', CROSS_CORRELATION_MATRIX=blocks)}</GVX>"}
