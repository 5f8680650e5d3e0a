"""GNU Radio's frequency-selective fader: TDL-A with 100 ns of spread and 100 Hz of Doppler, at 23.04 Msample/s.

It adds no noise and touches no file, so it does less than `blindlink apply`. It prints the samples in a second.
"""

import time
from pathlib import Path

from gnuradio import blocks, channels, gr

SAMPLE_RATE_HZ, DOPPLER_HZ, DELAY_SPREAD_S = 23.04e6, 100, 100e-9
SAMPLES = 500_000
# The block's default, and a filter that just holds the last path, 22.3 samples late, with room before the first.
SINUSOIDS, TAPS, LEAD = 8, 30, 4
PROFILES = Path(__file__).resolve().parents[2] / "channel/tests/air/profiles.txt"


def main() -> None:
    row = next(line for line in PROFILES.read_text().splitlines() if line.startswith("tdl-a;"))
    spreads, powers_db = ([float(number) for number in field.split()] for field in row.split(";")[3:])
    delays = [LEAD + spread * DELAY_SPREAD_S * SAMPLE_RATE_HZ for spread in spreads]
    amplitudes = [10 ** (power_db / 20) for power_db in powers_db]
    fader = channels.selective_fading_model(
        SINUSOIDS, DOPPLER_HZ / SAMPLE_RATE_HZ, False, 0, 1, delays, amplitudes, TAPS
    )
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c([0.5 + 0.5j] * SAMPLES), fader, blocks.null_sink(gr.sizeof_gr_complex))
    start = time.perf_counter()
    graph.run()
    print(SAMPLES / (time.perf_counter() - start))


if __name__ == "__main__":
    main()
