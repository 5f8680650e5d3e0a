"""Writes street.npz: two cars in Sionna RT's street canyon, served by four antennas at 3.5 GHz. Needs sionna-rt.

This is a ray tracer's simulation, not a measurement. The arrays are saved just as Sionna gives them, with the path loss
and the flight time in them. There are 1,000 snapshots in a second.
"""

from pathlib import Path

import numpy as np
from sionna import rt

SNAPSHOTS, SNAPSHOT_RATE_HZ = 100, 1000.0
MAST_M = (0.0, 8.0, 10.0)
# Each car's position in metres, and its velocity in metres a second.
CARS = [((45.0, -3.0, 1.5), (-8.0, 0.0, 0.0)), ((-8.0, -4.0, 1.5), (5.0, 0.0, 0.0))]
REFLECTIONS = 3

scene = rt.load_scene(rt.scene.simple_street_canyon)
scene.frequency = 3.5e9
scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=4, pattern="iso", polarization="V")
scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=2, pattern="iso", polarization="V")
# The mast faces across the street.
scene.add(rt.Transmitter("mast", position=MAST_M, orientation=(-np.pi / 2, 0.0, 0.0)))
for number, (position_m, velocity) in enumerate(CARS):
    scene.add(rt.Receiver(f"car{number}", position=position_m, velocity=velocity))

paths = rt.PathSolver()(scene, max_depth=REFLECTIONS, samples_per_src=100_000, seed=1)
a, tau = paths.cir(
    sampling_frequency=SNAPSHOT_RATE_HZ, num_time_steps=SNAPSHOTS, normalize_delays=False, out_type="numpy"
)
np.savez_compressed(Path(__file__).with_name("street.npz"), a=a, tau=tau)
