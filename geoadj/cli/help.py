"""The options of a command's --help under headings, the everyday ones first."""

import click

HEADINGS = {
    "Everyday": "paths brief full as_json reject corrected sigmas criteria method suggest",
    "Control and coordinate system": (
        "crs datum datum_stations scale_factor ground project_height geoid_height geoid_grid deflection curvature "
        "refraction"
    ),
    "GNSS and reference frames": "frame epoch plate gnss_frame gnss_scale",
    "Monitoring and tunnels": "reference body axis breakthrough",
    "Suggestions": "max_range sight_lines barred_lines cost",
    "Reading the input": "aliases point_format encoding setup_errors plan_only",
    "The report": "job client surveyor date paper bearings report_order relative",
    "Other outputs": "closures_only observations covariance covariance_stations sinex_stations junit github",
    "Weights and unknowns": (
        "variance_factor variance_components apply_variance_components estimate drop_undetermined max_iterations"
    ),
    "Tests": "confidence outlier_test residual_deviations alpha0 power reliability sensitivity_stations",
    "Many networks": "out_dir formats jobs scheduler",
}


class GroupedCommand(click.Command):
    """An option that no heading names is the command's own, and so an everyday one."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = (each for each in self.get_params(ctx) if isinstance(each, click.Option))
        *named, (_, for_help) = ((each.name, record) for each in options if (record := each.get_help_record(ctx)))
        records = dict(named)
        grouped = {
            heading: [records.pop(n) for n in names.split() if n in records] for heading, names in HEADINGS.items()
        }
        grouped["Everyday"] = [*records.values(), *grouped["Everyday"], for_help]
        for heading, rows in grouped.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=24)
