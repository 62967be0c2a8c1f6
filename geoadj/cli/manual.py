import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

import click

from geoadj.cli.bundled import bundled
from geoadj.errors import InputError, Problem, did_you_mean

MAX_WIDTH = 100  # columns, beyond which a line of prose is hard to read
_COMMENT = re.compile(r"^<!-- .* -->$", re.MULTILINE)
_PICTURE = re.compile(r"!\[([^\]]*)\]\(([^)]*)\)")
_LINK = re.compile(r"\[([^\]]*)\]\((?:[\w./]*/)?([\w-]*)(?:\.md|\.schema\.json)?(?:#[^)]*)?\)")


@click.command()
@click.argument("page", required=False)
@click.option("--search", metavar="WORDS", help="List the sections that have all these words.")
def manual(page: str | None, search: str | None) -> None:
    """Show a page of the manual, or without PAGE its contents."""
    pages = {path.stem: path for path in sorted(bundled("docs").rglob("*.md"))}
    name = Path(page or "index").stem.lower()
    if name not in pages:
        hint = did_you_mean(name, pages) or " `geoadj manual` lists them."
        raise InputError([Problem(f"the manual has no page `{name}`.{hint}")])
    if search is None:
        _show(_for_terminal(pages[name]))
    else:
        found = [line for path in ([pages[name]] if page else pages.values()) for line in _sections_with(search, path)]
        click.echo("\n".join(found) or "Nothing in the manual has all those words.")


def _for_terminal(path: Path) -> str:
    """A link gives the name of its page, and a picture its file."""
    text = _COMMENT.sub("", path.read_text("utf-8"))
    text = _PICTURE.sub(lambda found: f"{found[1]}: `{path.with_name(found[2])}`", text)
    return _LINK.sub(lambda found: found[1] + (f" (`{found[2]}`)" if found[2] else ""), text)


def _sections_with(words: str, path: Path) -> Iterator[str]:
    for section in re.split(r"\n(?=##+ )", path.read_text("utf-8")):
        text = " ".join(section.replace("\\", "").casefold().split())
        if all(word in text for word in words.casefold().split()):
            heading = section.partition("\n")[0].lstrip("# ").replace("\\", "")
            yield f"{path.stem:16}{heading}"


def _show(text: str) -> None:
    from rich.console import Console, ConsoleOptions, RenderResult
    from rich.markdown import CodeBlock, Markdown, TableElement
    from rich.segment import Segment
    from rich.table import Table

    class WholeTable(TableElement):
        """A cell that is too narrow is broken over lines, and not cut short."""

        def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
            for table in super().__rich_console__(console, options):
                for column in table.columns if isinstance(table, Table) else ():
                    column.overflow = "fold"
                yield table

    class WholeLines(CodeBlock):
        """A long line is left to the terminal, so that what is copied from it is still one line."""

        def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
            yield from (Segment(f"    {line}\n") for line in self.text.plain.splitlines())

    class Page(Markdown):
        elements: ClassVar = Markdown.elements | {
            "table_open": WholeTable,
            "fence": WholeLines,
            "code_block": WholeLines,
        }

    console = Console(width=min(shutil.get_terminal_size().columns, MAX_WIDTH))
    with console.capture() as captured:
        console.print(Page(text), crop=False)
    shown = "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())
    if sys.stdout.isatty():
        click.echo_via_pager(shown)
    else:
        click.echo(shown, nl=False)
