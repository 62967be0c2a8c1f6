import click

from benchmarks.blunders import blunder_rates, blunder_speed
from benchmarks.false_alarms import false_alarms
from benchmarks.rounds import rounds
from benchmarks.speed import batch, speed, transform

click.Group(commands=[speed, batch, transform, blunder_rates, blunder_speed, false_alarms, rounds])()
