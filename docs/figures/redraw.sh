#!/usr/bin/env bash
# Redraws every measured figure of the manual. The last ones need Python with matplotlib.
# BLINDLINK names the program, if it is not on the PATH. The counts are seeded, so the figures come out the same.
set -euo pipefail
BLINDLINK=$(realpath "$(command -v "${BLINDLINK:-blindlink}")")
export BLINDLINK
cd "$(dirname "$0")"
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

"$BLINDLINK" paper --out "$scratch"
cp "$scratch"/fig-*.svg .
"$BLINDLINK" ber --channel awgn --modulation qpsk,8psk,16qam,64qam --ebn0 0:1:14 --bits 2e6 --plot awgn.svg

sh impairments.sh
python3 goodput.py "$BLINDLINK"
python3 blindness.py "$BLINDLINK"
python3 srsran.py
