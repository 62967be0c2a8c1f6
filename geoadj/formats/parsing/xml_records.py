"""Reading chosen elements of an XML file as flat records, for formats of which most is of no concern."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.xml_walk import MAX_DEPTH, Attributes, XmlParser


@dataclass(slots=True, eq=False)
class Record:
    """Its values are keyed like `@attribute`, `Child/Inner` and `Child@attribute`. Its own text has an empty key."""

    tag: str
    line: int
    values: dict[str, str]
    parent: "Record | None"  # the nearest chosen element around it

    def __getitem__(self, key: str) -> str:
        return self.values.get(key, "")


def read_records(source: Source, tags: Collection[str], take: Callable[[Record], None]) -> None:
    """Calls `take` at the end of each element with one of these tags, whatever its namespace prefix."""
    xml, chosen, text = XmlParser(source), frozenset(tags), list[str]()
    record, paths = Record("", 0, {}, None), [""]  # the path of each open element, within its record

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal record
        text.clear()
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag in chosen:
            record, path = Record(tag, xml.current_line, {}, record), ""
        else:
            path = f"{paths[-1]}/{tag}" if paths[-1] else tag
        paths.append(path)
        if attributes:
            for name, value in attributes.items():
                record.values[f"{path}@{name}"] = value.strip()
        if len(paths) > MAX_DEPTH + 1:
            raise xml.too_deep()

    def end(_: str) -> None:
        nonlocal record
        record.values[path := paths.pop()] = "".join(text).strip()
        text.clear()
        if not path and record.parent:
            take(record)
            record = record.parent

    xml.parse(start, end, text.append)
