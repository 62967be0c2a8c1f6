import json

import click


@click.command()
@click.argument("of", metavar="network|result", type=click.Choice(["network", "result"]))
def schema(of: str) -> None:
    """Print the JSON Schema of a YAML network, or of the result."""
    from geoadj.formats.native.schema import network_schema
    from geoadj.report.schema import result_schema

    click.echo(json.dumps(network_schema() if of == "network" else result_schema()))
