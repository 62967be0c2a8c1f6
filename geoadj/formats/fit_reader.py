"""The YAML input of `geoadj fit`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from geoadj.arrays import Floats, Indices
from geoadj.errors import InputError, Problem, listing
from geoadj.formats.parsing.decoding import Source, decode, read_bytes
from geoadj.formats.parsing.paths import named_path
from geoadj.formats.parsing.table import InputTable, aliases, delimited_rows, find_table
from geoadj.formats.parsing.words import (
    BadValue,
    keyword,
    parse_choice,
    parse_list,
    parse_name,
    parse_number,
    parse_text,
    parse_truth,
    unknown,
)
from geoadj.formats.parsing.yaml_tree import Items, Node, YamlMapping, parse_yaml
from geoadj.formats.settings import SETTINGS
from geoadj.models.problem import Data, Formulation
from geoadj.settings import POLICY_SETTINGS
from geoadj.value_classes import value_class

TABLE_KEYS = ("columns", "data", "sigmas")
MODEL_KEYS = {
    "regression": (*TABLE_KEYS, "intercept"),
    "matching": ("template", "signal", "sigma", "radiometric"),
    "resection": (*TABLE_KEYS, "focal_length"),
    "relative_orientation": (*TABLE_KEYS, "focal_length", "base"),
    "intersection": (*TABLE_KEYS, "cameras"),
}
CAMERA_KEYS = ("e", "n", "h", "omega", "phi", "kappa", "focal_length")


@value_class
class FitFile:
    title: str
    files: list[str]
    settings: dict[str, Any]
    formulation: Formulation


def read_fit(source: Source, encoding: str | None = None) -> FitFile:
    root, problems = parse_yaml(source)
    if not isinstance(root, YamlMapping) or "model" not in map(keyword, root):
        raise InputError(
            [Problem(f"there is no `model:` key. Give one of {listing([*MODEL_KEYS], 'or')}.", source.name, 1)]
        )
    return _Reader(source, root, problems, encoding).read()


class _Reader:
    def __init__(self, source: Source, root: YamlMapping, problems: list[Problem], encoding: str | None) -> None:
        self.files, self.problems, self.warnings, self.encoding = (
            [source.name],
            problems,
            list(source.warnings),
            encoding,
        )
        self.nodes = {keyword(key): node for key, node in root.items()}
        self.lines = {keyword(key): line for key, line in root.lines.items()}

    def read(self) -> FitFile:
        model = self._get("model", lambda node: parse_choice(node, MODEL_KEYS, "model"))
        self._stop_at_problems()
        allowed = ("model", "title", "sensitivity", *MODEL_KEYS[model], *POLICY_SETTINGS)
        self.problems += [
            Problem(unknown("key", key, allowed), self.files[0], line)
            for key, line in self.lines.items()
            if key not in allowed
        ]
        settings = {name: self._get(name, SETTINGS[name].parse) for name in POLICY_SETTINGS if name in self.nodes}
        settings["sensitivity"] = self._get("sensitivity", lambda node: tuple(map(parse_name, parse_list(node))), ())
        title = self._get("title", parse_text, "")
        formulation: Formulation = getattr(self, f"_{model}")()
        return FitFile(
            title, self.files, settings, replace(formulation, warnings=[*self.warnings, *formulation.warnings])
        )

    @contextmanager
    def _at(self, line: int, prefix: str) -> Iterator[None]:
        try:
            yield
        except BadValue as error:
            self.problems.append(Problem(f"{prefix}: {error}", self.files[0], line))

    def _get(self, key: str, parse: Callable[[Any], Any], default: Any = None) -> Any:
        with self._at(self.lines.get(key, self.lines["model"]), key):
            if key not in self.nodes and default is None:
                raise BadValue("this model needs it. Add the key.")
            return parse(self.nodes[key]) if key in self.nodes else default
        return None

    def _stop_at_problems(self) -> None:
        if self.problems:
            raise InputError(sorted(self.problems, key=lambda problem: (problem.file, problem.line)))

    def _regression(self) -> Formulation:
        from geoadj.models.regression import regression

        intercept, headings = self._get("intercept", parse_truth, True), self._headings(None)
        variables = [name for name in headings if name != "name" and not name.startswith("sigma_")]
        if len(variables) < 2:
            self.problems.append(
                Problem(
                    "columns: name the variables, and last the dependent one.",
                    self.files[0],
                    self.lines.get("columns", 1),
                )
            )
            self._stop_at_problems()
        return regression(self._data(headings, variables, variables[-1:])[0], intercept=intercept)

    def _matching(self) -> Formulation:
        from geoadj.models.matching import matching

        template, signal = (self._get(key, _grid) for key in ("template", "signal"))
        sigma, radiometric = self._get("sigma", _positive), self._get("radiometric", parse_truth, False)
        with self._at(self.lines.get("template", 1), "template"):
            shapes = [np.array(grid[0].shape) for grid in (template, signal) if grid]
            if len(shapes) == 2 and (
                len(shapes[0]) != len(shapes[1]) or (shapes[0] > shapes[1]).any() or shapes[0].min() < 4
            ):
                raise BadValue("it must be at least four samples long and wide, and fit inside the signal. Resize one.")
        self._stop_at_problems()
        return matching(template[0], signal[0], sigma, signal[1], self.files[0], radiometric=radiometric)

    def _resection(self) -> Formulation:
        from geoadj.models.cameras import resection

        focal_length, columns = self._get("focal_length", _positive), [*"enhxy"]
        return resection(self._data(self._headings(["name", *columns]), columns, columns[3:])[0], focal_length)

    def _relative_orientation(self) -> Formulation:
        from geoadj.models.cameras import relative_orientation

        focal_length, base, columns = (
            self._get("focal_length", _positive),
            self._get("base", _positive),
            ["x1", "y1", "x2", "y2"],
        )
        return relative_orientation(
            self._data(self._headings(["name", *columns]), columns, columns)[0], focal_length, base
        )

    def _intersection(self) -> Formulation:
        from geoadj.models.cameras import Camera, intersection
        from geoadj.models.rotations import from_angles

        cameras = self._get("cameras", _cameras)
        data, table = self._data(
            self._headings(["name", "camera", "x", "y"]), ["x", "y"], ["x", "y"], ["name", "camera"]
        )
        names = table.columns["camera"]
        self.problems += [
            Problem(unknown("camera", name, cameras), table.file, line)
            for name, line in zip(names, table.lines, strict=True)
            if name not in cameras
        ]
        self._stop_at_problems()
        rows = np.array([cameras[name] for name in names])
        return intersection(data, names, Camera(rows[:, :3], from_angles(rows[:, 3:6]), rows[:, 6]))

    def _headings(self, default: list[str] | None) -> list[str]:
        headings: list[str] | None = self._get(
            "columns", lambda node: [parse_name(name) for name in parse_list(node)], default
        )
        return headings or []

    def _data(
        self, headings: list[str], numeric: list[str], dependent: list[str], texts: Sequence[str] = ()
    ) -> tuple[Data, InputTable]:
        defaults = self._get("sigmas", lambda node: _sigmas(node, numeric), {})
        allowed = ["name", *texts, *numeric, *(f"sigma_{name}" for name in numeric)]
        with self._at(self.lines.get("columns", 1), "columns"):
            if strangers := [name for name in headings if name not in allowed]:
                raise BadValue(unknown("column", strangers[0], allowed))
            if len(set(headings)) < len(headings) or not {*numeric, *texts} <= set(headings):
                raise BadValue(f"name each of {listing([*texts, *numeric])} once.")
        table = self._get("data", lambda node: self._table(node, headings, allowed))
        self._stop_at_problems()
        table.units = {}  # these models work in whatever units their numbers have
        values = np.column_stack([table.parsed(name, parse_number) for name in numeric])
        own = np.column_stack([table.parsed(f"sigma_{name}", _not_negative) for name in numeric])
        sigmas = np.where(
            np.isnan(own), [defaults.get(name, np.nan if name in dependent else 0.0) for name in numeric], own
        )
        for name, column in zip(numeric, own.T, strict=True):
            if name in defaults and not np.isnan(column).any():
                message = f"sigmas: that of {name} has no effect, as every row has its own sigma_{name}. Take one out."
                self.warnings.append(Problem(message, self.files[0], self.lines["sigmas"]))
        for row in np.flatnonzero(np.isnan(values).any(axis=1)):
            table.report("a value is missing. Complete the row, or delete it.", row)
        for row in np.flatnonzero(np.isnan(sigmas).any(axis=1) | ~sigmas.any(axis=1))[:1]:
            table.report(
                f"{listing(dependent)} must have a sigma above zero. Give `sigmas: {{{dependent[0]}: 0.01}}`.", row
            )
        if not table.lines:
            table.report("there are no rows of data. Add some.")
        self.problems, self.warnings = self.problems + table.problems, self.warnings + table.warnings
        self._stop_at_problems()
        names = table.columns.get("name") or [str(number + 1) for number in range(len(values))]
        return Data(names, np.array(table.lines), numeric, values, sigmas, table.file), table

    def _table(self, node: Node, headings: list[str], allowed: list[str]) -> InputTable:
        """From rows in the file, or from the table that it names."""
        if isinstance(node, str):
            path = named_path(self.files[0], node)
            self.files.append(str(path))
            source = decode(read_bytes(path), str(path), self.encoding)
            self.warnings += source.warnings
            rows, delimiter = delimited_rows(source)
            needed = set(headings) - {"name"}
            return find_table(
                source.name, rows, aliases(**dict.fromkeys(allowed, "")), needed.issubset, ",".join(headings), delimiter
            )
        table = InputTable(self.files[0], self.lines["data"], [], {name: [] for name in headings}, {})
        cells = []
        for row in parse_list(node):
            with self._at(line := getattr(row, "line", table.line), "data"):
                if not isinstance(row, Items) or len(row) != len(headings):
                    raise BadValue(
                        f"each row is a list of {len(headings)}: [{', '.join(headings)}]. Check for a decimal comma."
                    )
                cells.append([parse_name(cell) for cell in row])
                table.lines.append(line)
        table.columns |= dict(zip(headings, zip(*cells, strict=True), strict=False))
        return table


def _not_negative(value: object) -> float:
    if (number := parse_number(value)) < 0:
        raise BadValue("it cannot be negative. Correct it.")
    return number


def _positive(value: object) -> float:
    if not (number := _not_negative(value)) > 1e-12:
        raise BadValue("it must be above zero. Correct it.")
    return number


def _sigmas(node: Node, columns: list[str]) -> dict[str, float]:
    if not isinstance(node, YamlMapping):
        raise BadValue(f"give one for each column, like {{{columns[-1]}: 0.01}}.")
    if strangers := [name for name in node if name not in columns]:
        raise BadValue(unknown("column", strangers[0], columns))
    return {name: _not_negative(value) for name, value in node.items()}


def _grid(node: Node) -> tuple[Floats, Indices]:
    """The samples, and the line of each."""
    if not isinstance(node, Items) or not node:
        raise BadValue("give a list of numbers, or a list of rows of numbers.")
    rows = [row for row in node if isinstance(row, Items)]
    if not rows:
        return np.array([parse_number(cell) for cell in node]), np.full(len(node), node.line)
    if len(rows) < len(node) or len(set(map(len, rows))) > 1:
        raise BadValue("its rows differ in length. Make them alike.")
    return np.array([[parse_number(cell) for cell in row] for row in rows]), np.array(
        [[row.line] * len(row) for row in rows]
    )


def _cameras(node: Node) -> dict[str, list[float]]:
    if not isinstance(node, YamlMapping) or not all(
        isinstance(c, YamlMapping) and set(c) == set(CAMERA_KEYS) for c in node.values()
    ):
        raise BadValue(f"give each camera a name, and the keys {listing(CAMERA_KEYS)}.")
    return {
        parse_name(name): [(_positive if key == "focal_length" else parse_number)(camera[key]) for key in CAMERA_KEYS]
        for name, camera in node.items()
        if isinstance(camera, YamlMapping)
    }
