"""The options of a command's --help under headings, the everyday ones first."""

import click

from geoadj.settings import settings_under
from geoadj.settings.row import Heading

# What a heading starts with: the options that are no settings, and any setting that is wanted ahead of its turn.
# The other settings whose rows name that heading follow.
LEADING = {
    Heading.EVERYDAY: "paths brief full as_json reject corrected sigmas criteria method suggest",
    Heading.CONTROL: "crs datum datum_stations scale_factor ground project_height geoid_height geoid_grid deflection",
    Heading.MONITORING: "reference body axis",
    Heading.INPUT: "aliases point_format encoding",
    Heading.REPORT: "job client surveyor date paper bearings report_order",
    Heading.OUTPUTS: "closures_only observations covariance covariance_stations sinex_stations junit github",
    Heading.BATCH: "out_dir formats jobs scheduler",
}
MAX_OPTION_WIDTH = 24  # characters; a longer option has its help on the next line, which keeps that column wide


class GroupedCommand(click.Command):
    """A command whose help has headings. An option that has none is the command's own, and so an everyday one."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = self._help_records(ctx)
        _, of_help_itself = records.popitem()  # click puts it last

        grouped: dict[Heading, list[tuple[str, str]]] = {}
        for heading in Heading:
            names = (*LEADING.get(heading, "").split(), *settings_under(heading))
            grouped[heading] = [records.pop(name) for name in names if name in records]
        grouped[Heading.EVERYDAY] = [*records.values(), *grouped[Heading.EVERYDAY], of_help_itself]

        for heading, rows in grouped.items():
            if rows:
                with formatter.section(heading.value):
                    formatter.write_dl(rows, col_max=MAX_OPTION_WIDTH)

    def _help_records(self, ctx: click.Context) -> dict[str | None, tuple[str, str]]:
        """Return by name how each option is written, and its help."""
        records: dict[str | None, tuple[str, str]] = {}
        for parameter in self.get_params(ctx):
            record = parameter.get_help_record(ctx) if isinstance(parameter, click.Option) else None
            if record:
                records[parameter.name] = record
        return records
