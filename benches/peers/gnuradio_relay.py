"""GNU Radio between a base station and one UE: a REQ source into a REP sink for each direction, and no channel.

`benches/radios.py` runs it. The stock blocks are those of the flowgraphs that srsRAN's users draw. Tuned, it moves a
whole message as one item, which is the fastest that we found, and works only while all messages have that size.
"""

import argparse
import os
import sys

from gnuradio import gr, zeromq

MESSAGE_SAMPLES = 23040
BUFFER_MESSAGES = 8
KEEP_FREED_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(1 << 28), "MALLOC_MMAP_THRESHOLD_": str(1 << 25)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for port in ["bs-tx", "bs-rx", "ue-tx", "ue-rx"]:
        parser.add_argument(f"--{port}", required=True)
    parser.add_argument("--tuned", action="store_true")
    flags = parser.parse_args()
    if flags.tuned and not KEEP_FREED_MEMORY.keys() <= os.environ.keys():
        os.execve(sys.executable, [sys.executable, *sys.argv], os.environ | KEEP_FREED_MEMORY)
    graph, item_samples = gr.top_block(), MESSAGE_SAMPLES if flags.tuned else 1
    for tx, rx in [(flags.bs_tx, flags.ue_rx), (flags.ue_tx, flags.bs_rx)]:
        source = zeromq.req_source(gr.sizeof_gr_complex, item_samples, tx)
        if flags.tuned:
            source.set_min_output_buffer(BUFFER_MESSAGES)
        graph.connect(source, zeromq.rep_sink(gr.sizeof_gr_complex, item_samples, rx))
    graph.run()


if __name__ == "__main__":
    main()
