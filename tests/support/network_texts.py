"""Networks as text: one with every local kind of observation, in both of geoadj's own formats, and any in gama's."""

EVERYTHING_YAML = """\
title: "All: of it"
units: {length: ft, angle: gon}
confidence: 0.99
relative: [[010, NO]]
sigmas: {distance: 3 mm + 2 ppm, direction: 1, zenith: 2, vector: 0.02, vector_height: 0.04, centring: 1 mm}
instruments:
  level: {height_difference: 0.5 mm/sqrt(setup)}
stations:
  Big Rock: {e: 0, n: 0, h: 100, fixed: true}
  010: {e: 300, n: 1, fixed: false}
distances:
  - [Big Rock, 010, 300.01]
  - {from: 010, to: NO, value: 400.02, group: pair, id: tape 7}
  - {from: NO, to: 010, value: 399.99, group: pair}
  - {from: NO, to: Big Rock, value: 505, active: false}
directions:
  - at: Big Rock
    readings: [[010, 0], [NO, 340.9666, 2]]
  - at: Big Rock
    readings: [[010, 100], {to: NO, value: 40.9660}]
angles:
  - [010, Big Rock, NO, 100.001, 15cc]
azimuths:
  - {from: Big Rock, to: 010, value: N100E, fixed: true}
height_differences:
  - {from: Big Rock, to: 010, value: 2.001, setups: 4, instrument: level}
  - {from: 010, to: NO, value: -2.003, length: 0.2 km, sigma: 2 mm/sqrt(km)}
slope_distances:
  - {from: Big Rock, to: NO, value: 500.0, sigma: 5 mm, hi: 5, ht: 5}
zeniths:
  - {from: NO, to: Big Rock, value: 300.001, hi: 4.5, ht: 4.5}
vectors:
  - [Big Rock, NO, 300.01, 399.98, 0.02]
  - {from: 010, to: NO, e: 0.01, n: 400, h: -2, covariance: [4e-4, 1e-4, 0, 5e-4, -1e-4, 9e-4]}
coordinates:
  - {at: NO, h: 100.01, sigma: 0.02}
covariances:
  pair: [[4e-4, 1e-4], [1e-4, 9e-4]]
"""
EVERYTHING_TEXT = """\
title All: of it
units ft gon
confidence 99%
relative 010 NO
sigma distance 3 mm + 2 ppm
sigma direction 1
sigma zenith 2
sigma vector 0.02
sigma vector_height 0.04
sigma centering 1mm
instrument level height_difference 0.5mm/sqrt(setup)
station "Big Rock" 0 0 100 fixed
station 010 300 1
direction "Big Rock" 010 0
distance "Big Rock" 010 300.01    # does not end the set
direction "Big Rock" NO 340.9666 2
set
direction "Big Rock" 010 100
direction "Big Rock" NO 40.9660
distance 010 NO 400.02 group=pair id="tape 7"
distance NO 010 399.99 group=pair
distance NO "Big Rock" 505 off
angle 010 "Big Rock" NO 100.001 15cc
azimuth "Big Rock" 010 N100E fixed
height_difference "Big Rock" 010 2.001 setups=4 instrument=level
height_difference 010 NO -2.003 2mm/sqrt(km) length=0.2km
slope_distance "Big Rock" NO 500.0 5 mm hi=5 ht=5
zenith NO "Big Rock" 300.001 hi=4.5 ht=4.5
vector "Big Rock" NO 300.01 399.98 0.02
vector 010 NO 0.01 400 -2 covariance=4e-4,1e-4,0,5e-4,-1e-4,9e-4
coordinate NO h=100.01 sigma=0.02
covariance pair 4e-4 1e-4
covariance pair 9e-4
"""


def gama(body, network="", defaults='distance-stdev="5" direction-stdev="10"'):
    """Return a gama-local file around `body`. `network` and `defaults` are attributes of the enclosing elements."""
    opening = f"<gama-local>\n<network {network}>\n<points-observations {defaults}>"
    return f"{opening}\n{body}\n</points-observations></network></gama-local>"
