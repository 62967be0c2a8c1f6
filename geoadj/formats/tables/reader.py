"""Stations and observations from tables: CSV, or each sheet of a workbook."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext

from geoadj.errors import InputError, Problem, listing
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.assembly.statements import Statements
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.table import InputTable, Row, aliases, find_table
from geoadj.formats.parsing.words import BadValue
from geoadj.formats.parsing.workbook import sheets
from geoadj.formats.tables.level_book import LEVEL_COLUMNS, is_level_book, read_level_book
from geoadj.formats.tables.observations import OBSERVATION_COLUMNS, has_observations, read_observations
from geoadj.formats.tables.places import PLACE_COLUMNS, has_places
from geoadj.formats.tables.points import WITHOUT_HEADINGS, take_x_as_east, text_rows

STATION_COLUMNS = PLACE_COLUMNS | aliases(fixed="fix held control")
FIXED_WORDS = dict.fromkeys(("x", "1", "y", "fixed"), "true") | dict.fromkeys(("0", "free"), "false")
EXAMPLE = "from,to,distance,sigma or name,e,n,h,fixed" + WITHOUT_HEADINGS


def read_table(source: Source, draft: Draft) -> None:
    _read(*text_rows(source, draft.setting("point_format")), draft)


def read_workbook(source: Source, draft: Draft) -> None:
    warnings: list[Problem] = []
    found, unread = sheets(source.data, source.name, warnings), dict[str, InputError]()
    draft.take(warnings=warnings)
    for title, rows in found:
        with draft.in_part(f"{source.name}[{title}]") if len(found) > 1 else nullcontext():
            try:
                _read(rows, "", draft)
            except InputError as error:
                unread[title] = error
    if unread and len(unread) == len(found):
        raise next(iter(unread.values()))
    if unread:
        draft.warn(f"sheets with no table of stations or observations: {listing(list(unread))}")


def _read(rows: list[Row], delimiter: str, draft: Draft) -> None:
    draft.units = draft.outer_units or draft.units
    sorts: list[tuple[Mapping[str, str], Callable[[set[str]], bool], Callable[[InputTable, Draft], None]]] = [
        (LEVEL_COLUMNS, is_level_book, read_level_book),
        (OBSERVATION_COLUMNS, has_observations, read_observations),
        (STATION_COLUMNS, has_places, _stations),
    ]
    for number, (columns, is_complete, read) in enumerate(sorts, 1):
        try:
            table = find_table(draft.file_name, rows, columns, is_complete, EXAMPLE, delimiter)
        except InputError:
            if number == len(sorts):
                raise
        else:
            read(table, draft)
            draft.take(table.problems, table.warnings)
            return


def _stations(table: InputTable, draft: Draft) -> None:
    statements = Statements(draft)
    take_x_as_east(table)
    if table.columns.keys() >= {"e", "n", "lat", "lon"}:
        del table.columns["lat"], table.columns["lon"]
        table.warnings.append(
            Problem("east and north are read, and latitude and longitude are not", table.file, table.line)
        )
    for line, cells in table.records():
        name, common = cells.pop("name", ""), cells.pop("sigma", None)
        sigmas = {axis: cells.pop(f"sigma_{axis}", common) for axis in "enh"}
        if "fixed" in cells:
            cells["fixed"] = FIXED_WORDS.get(cells["fixed"].lower(), cells["fixed"])
        try:
            if cells.get("fixed", "").lower() == "n":
                raise BadValue("`n` under fixed could be no, or north. Write no, yes, or letters such as en.")
            if "lat" in cells and (sigmas["e"] or sigmas["n"]):
                raise BadValue("a position with sigmas must be in east and north. Give those, or take the sigmas out.")
            statements.station(name, cells, line)
            fixed = listed.fixed if (listed := draft.listing(name)) else ()
            if weighted := [
                axis for number, axis in enumerate("enh") if sigmas[axis] and number not in fixed and axis in cells
            ]:
                fields = {axis: cells.get(axis, "") for axis in weighted}
                statements.observation(
                    "coordinate", {"at": name, **fields, "sigma": [sigmas[axis] for axis in weighted]}, line
                )
        except BadValue as error:
            draft.report(error, line)
