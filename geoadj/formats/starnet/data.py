"""Going through the lines of a STAR*NET data file."""

import re
from pathlib import PureWindowsPath

from geoadj.errors import Problem
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.limits import check_line_lengths
from geoadj.formats.parsing.paths import moved_path
from geoadj.formats.parsing.words import BadValue, parse_number, plain, shown
from geoadj.formats.starnet.options import Options, changed, option_name
from geoadj.formats.starnet.records import SIGHTS, Job, Records
from geoadj.formats.starnet.sequences import Traverse, Vector
from geoadj.network.network import NONE


def data_lines(source: Source) -> list[tuple[int, list[str]]]:
    """Without comments and descriptions."""
    check_line_lengths(source)
    stripped = (
        re.split(r"#|(?:^|\s)['\"]", plain(content))[0]
        if not content.lstrip().lower().startswith(".inc")
        else content.split("#")[0]
        for content in source.text.split("\n")
    )
    return [(line, content.split()) for line, content in enumerate(stripped, 1) if content.strip()]


class DataReader:
    def __init__(self, job: Job, options: Options) -> None:
        self.job, self.draft, self.initial, self.options = job, job.draft, options, options
        self.standpoint, self.direction_set = "", NONE
        self.traverse: Traverse | None = None
        self.vector: Vector | None = None

    def read_file(self, name: str, line: int) -> None:
        """One that the current file names."""
        try:
            path, written = moved_path(self.draft.file_name, name), PureWindowsPath(name).parts
            if len(written) > 1 and PureWindowsPath(path).parts[-len(written) :] != written and path.is_file():
                self.draft.warn(f"there is no {name}, so {path} is read", line)
            with self.draft.inside(path, line):
                self.read(self.draft.decoded())
        except BadValue as error:
            self.draft.report(error, line)

    def read(self, source: Source) -> None:
        for line, (code, *items) in data_lines(source):
            try:
                if not code.startswith("."):
                    if self.options.reading:
                        self._record(Records(self.job, self.options, line), code.upper(), items)
                elif (name := option_name(code)) == "end":
                    break
                elif self.options.reading or name == "data":
                    self._option(name, items, line)
            except BadValue as error:
                self.draft.report(error, line)
        if self.traverse and self.traverse.waiting:
            self.draft.report("this traverse does not end. Add a TE line.", self.traverse.waiting[0].line)
        if self.vector:
            self.draft.report("this vector lacks its G2 and G3 lines. Add them.", self.vector.records.line)
        self.traverse = self.vector = None

    def _option(self, name: str, items: list[str], line: int) -> None:
        if name == "include":
            self.read_file(" ".join(items).strip("\"'"), line)
        elif name == "refraction":
            self.job.set_refraction(parse_number("".join(items)))
        else:
            self.options = changed(self.options, self.initial, name, items, self.draft.instruments)

    def _record(self, records: Records, code: str, items: list[str]) -> None:
        first, *values = items or [""]
        match code:
            case "C" | "CH" | "P" | "PH" | "E" | "EH":
                records.position(code, first, values)
            case "L":
                records.level(records.names(first, 2), values)
            case "DB" | "DE":
                self.standpoint, self.direction_set = first if code == "DB" else "", self.draft.new_set()
            case "DN" | "DM" if self.standpoint:
                records.sight(code, [self.standpoint, first], values, self.direction_set)
            case "TB":
                unfinished, self.traverse = self.traverse, Traverse(first)
                if unfinished:
                    raise BadValue("the traverse before this one does not end. Add a TE line.")
            case "T" if self.traverse:
                self.traverse.advance(records, first, values)
            case "TE" if self.traverse:
                traverse, self.traverse = self.traverse, None
                traverse.close(records, first, values)
            case "DN" | "DM" | "T" | "TE":
                raise BadValue(f"{code} needs a {code[0]}B line before it, with its station. Add one.")
            case "G0":
                pass
            case "G1" if not self.vector:
                self.vector = Vector(records, records.names(first, 2))
                self.vector.add(code, values)
            case "G1" | "G2" | "G3":
                vector, self.vector = self.vector or Vector(records, []), None
                self.vector = None if vector.add(code, items) else vector
            case _ if code in SIGHTS:
                names, start = records.names(first, SIGHTS[code][0]), len(self.draft)
                records.sight(code, names, values)
                if code == "SS":
                    message = f"{names[-1]} is known otherwise, so this side shot is switched off"
                    remark = Problem(message, str(self.draft.path), records.line)
                    self.job.side_shots.append((names[-1], range(start, len(self.draft)), remark))
            case _:
                raise BadValue(f"the record {shown(code)} is not supported. Correct it, or put # before it.")
