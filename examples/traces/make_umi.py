"""Writes umi.npz: two cars at 40 km/h in Sionna's UMi model, served by four antennas at 3.5 GHz. Needs sionna.

There is no line of sight, and the paths come from a few directions, so the Doppler spectrum is not Jakes's. The arrays
are saved just as Sionna gives them. There are 800 snapshots in a second.
"""

from pathlib import Path

import numpy as np
from sionna import phy
from sionna.phy.channel import gen_single_sector_topology, tr38901

SNAPSHOTS, SNAPSHOT_RATE_HZ = 141, 800.0
CARRIER_HZ, SPEED_M_S = 3.5e9, 40 / 3.6


def crossed_pairs(count: int, pattern: str) -> object:
    return tr38901.PanelArray(1, count, "dual", "cross", pattern, CARRIER_HZ)


phy.config.seed = 1
model = tr38901.UMi(
    carrier_frequency=CARRIER_HZ,
    o2i_model="low",
    ut_array=crossed_pairs(1, "omni"),
    bs_array=crossed_pairs(2, "38.901"),
    direction="downlink",
    enable_pathloss=False,
    enable_shadow_fading=False,
)
speeds = {"min_ut_velocity": SPEED_M_S, "max_ut_velocity": SPEED_M_S}
model.set_topology(*gen_single_sector_topology(1, 2, "umi", indoor_probability=0.0, **speeds), los=False)
a, tau = model(num_time_samples=SNAPSHOTS, sampling_frequency=SNAPSHOT_RATE_HZ)
np.savez_compressed(Path(__file__).with_name("umi.npz"), a=a.cpu().numpy(), tau=tau.cpu().numpy())
