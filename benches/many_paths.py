"""Writes a trace of 500 paths that move at up to 100 Hz, with 2,000 snapshots a second, in Sionna's layout."""

import sys

import numpy as np

USERS, UE_ANTENNAS, ANTENNAS, PATHS, SNAPSHOTS = 2, 2, 4, 500, 200
RATE_HZ, DOPPLER_HZ, DELAY_SPREAD_S = 2000, 100, 300e-9

rng = np.random.default_rng(1)
delays = rng.exponential(DELAY_SPREAD_S, (1, USERS, 1, PATHS))
gains = rng.normal(size=(1, USERS, UE_ANTENNAS, 1, ANTENNAS, PATHS, 1, 2)) @ np.array([1, 1j])
shifts_hz = DOPPLER_HZ * np.cos(rng.uniform(0, np.pi, (1, USERS, 1, 1, 1, PATHS, 1)))
turning = np.exp(2j * np.pi * shifts_hz * np.arange(SNAPSHOTS) / RATE_HZ)
np.savez(sys.argv[1], a=(gains * turning).astype(np.complex64), tau=delays)
