# Simulated data: GNSS vectors, a total station and levelling together on a map grid.
title: Road control (simulated)
date: 2026-05-12

crs: EPSG:25833            # ETRS89 / UTM zone 33N. Give all measurements as they were made: nothing is reduced by hand
frame: ETRF2000            # ETRS89 is a family of frames, and this is the one that the reference stations are in
geoid_height: 40.20 m      # GNSS gives heights above the ellipsoid, and levelling above the geoid. See also geoid_grid

sigmas:
  direction: 2"
  zenith: 3"
  slope_distance: 1.5 mm + 2 ppm
  centring: 0.5 mm
  vertical_centring: 1 mm
  height_difference: 1 mm/sqrt(km)

stations:                  # the reference stations, as they are published. The others are found from the observations
  CORS1: {x: 3778705.1811, y: 914240.7739, z: 5039477.5980, fixed: true}
  CORS2: {x: 3782762.8728, y: 928567.6543, z: 5033831.6311, fixed: true}

# The vectors are in the frame of the orbits, on the day. The processing software's sigmas are three times too small,
# so their variances are multiplied by 9. `--variance-components kind` estimates such factors.
groups:
  morning: {frame: ITRF2020, epoch: 2026-05-12, scale: 9}
  afternoon: {frame: ITRF2020, epoch: 2026-05-12, scale: 9}

gnss_vectors:              # geocentric, from mark to mark. A covariance is xx, xy, xz, yy, yz and zz, in square metres
  - {from: CORS1, to: G1, x: 1819.7460, y: 6602.5027, z: -2572.0893, group: morning,
     covariance: [7.16e-6, 1.14e-6, 4.96e-6, 2.72e-6, 1.20e-6, 10.19e-6]}
  - {from: CORS1, to: G2, x: 1552.2416, y: 6909.4284, z: -2425.0229, group: morning,
     covariance: [7.32e-6, 1.17e-6, 5.07e-6, 2.78e-6, 1.23e-6, 10.41e-6]}
  - {from: CORS2, to: G3, x: -2967.5432, y: -6777.9402, z: 3454.4788, group: morning,
     covariance: [7.97e-6, 1.29e-6, 5.52e-6, 3.04e-6, 1.35e-6, 11.31e-6]}
  - {from: CORS2, to: G1, x: -2237.9549, y: -7724.3703, z: 3073.8753, group: morning,
     covariance: [8.41e-6, 1.36e-6, 5.82e-6, 3.20e-6, 1.43e-6, 11.93e-6]}
  - {from: CORS2, to: G2, x: -2505.4429, y: -7417.4494, z: 3220.9467, group: afternoon,
     covariance: [8.26e-6, 1.34e-6, 5.72e-6, 3.15e-6, 1.40e-6, 11.73e-6]}
  - {from: CORS1, to: G3, x: 1090.1526, y: 7548.9328, z: -2191.4825, group: afternoon,
     covariance: [7.74e-6, 1.23e-6, 5.37e-6, 2.95e-6, 1.30e-6, 11.02e-6]}
  - {from: G1, to: G2, x: -267.5066, y: 306.9190, z: 147.0599, group: afternoon,
     covariance: [2.25e-6, 0.36e-6, 1.56e-6, 0.86e-6, 0.38e-6, 3.20e-6]}
  - {from: G1, to: G3, x: -729.5948, y: 946.4246, z: 380.5948, group: afternoon,
     covariance: [2.69e-6, 0.43e-6, 1.86e-6, 1.02e-6, 0.45e-6, 3.82e-6]}

setups:                    # a traverse under trees, from G2 to G3
  - at: G2
    hi: 1.542
    shots:
      - {to: G1, direction: 0-00-00.0, zenith: 90-20-52.7, slope_distance: 432.8853, ht: 1.600}
      - {to: T1, direction: 195-57-15.3, zenith: 89-43-01.9, slope_distance: 268.8331, ht: 1.600}
  - at: T1
    hi: 1.611
    shots:
      - {to: G2, direction: 0-00-00.0, zenith: 90-16-20.3, slope_distance: 268.8324, ht: 1.600}
      - {to: T2, direction: 155-28-17.0, zenith: 89-40-45.5, slope_distance: 337.2990, ht: 1.600}
  - at: T2
    hi: 1.578
    shots:
      - {to: T1, direction: 0-00-00.0, zenith: 90-19-10.5, slope_distance: 337.3013, ht: 1.600}
      - {to: G3, direction: 203-59-21.5, zenith: 89-44-35.9, slope_distance: 234.7513, ht: 1.600}

height_differences:        # a levelled loop
  - {from: G1, to: G2, value: 2.6810, length: 0.48 km}
  - {from: G2, to: T1, value: 1.2656, length: 0.30 km}
  - {from: T1, to: T2, value: 1.8977, length: 0.37 km}
  - {from: T2, to: G3, value: 1.0363, length: 0.26 km}
  - {from: G3, to: G1, value: -6.8772, length: 1.38 km}
