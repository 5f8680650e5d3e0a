#!/bin/sh
# Redraws the figures of docs/impairments.md, and prints the tolerances in its last table.
# BLINDLINK names the program. FORMAT=png draws PNG files, and a first argument names another folder.
set -eu
program=${BLINDLINK:-blindlink} folder=${1:-$(dirname "$0")} format=${FORMAT:-svg}
unset BLINDLINK
# Frames of 1 ms, as by default, but of few samples: a frame is one fade, and a curve needs thousands.
frames="--frame 512 --sample-rate-hz 512e3"
limits=$("$program" ber --scheme ic,eigen --snr 11 --errors 10000 --csv)

# draw NAME SWEPT-KEY VALUES FLAGS...
draw() {
    name=$1 key=$2 values=$3
    shift 3
    points=$("$program" ber --scheme ic,eigen --snr 12 "--$key=$values" "$@" --csv --plot "$folder/$name.$format")
    # Where each curve first passes its rate at 11 dB, on a straight line between two points.
    printf '%s\n%s\n' "$limits" "$points" | tr -d '\r' | awk -F, -v key="$key" '
        /^#/ { next }
        /(^|,)bit_errors,/ { tables++; for (i = 1; i <= NF; i++) column[$i] = i; field = key; gsub("-", "_", field); next }
        { scheme = $column["scheme"] }
        tables == 1 { limit[scheme] = log($column["theory"] == "" ? $column["ber"] : $column["theory"]); next }
        {
            x = $column[field]; y = log($column["ber"])
            if (y > limit[scheme] && (scheme in last_x) && !(scheme in found)) {
                share = (limit[scheme] - last_y[scheme]) / (y - last_y[scheme])
                found[scheme] = sprintf("%.3g", last_x[scheme] + share * (x - last_x[scheme]))
            }
            last_x[scheme] = x; last_y[scheme] = y
        }
        END {
            printf "--%s costs 1 dB at: ic %s, eigen %s\n", key,
                ("ic" in found) ? found["ic"] : "none", ("eigen" in found) ? found["eigen"] : "none"
        }'
}

draw knowledge-error csit-error-db -30:2.5:-5 --errors 5000 --bits 2e7
draw mismatch-phase mismatch-phase-deg 0:2:20 --errors 5000 --bits 2e7
draw mismatch-gain mismatch-gain-db 0:0.25:3 --errors 5000 --bits 2e7
draw phase-offset phase-offset-deg 0:3:30 --errors 5000 --bits 2e7
draw timing-offset timing-offset-ns 0:2:12 --channel tdl-b --delay-spread-ns 300 --bits 4e6
# shellcheck disable=SC2086
{
    draw doppler doppler-hz 20:20:160 $frames --bits 4e6
    draw knowledge-age csit-delay 0:0.5:3.5 --doppler-hz 20 $frames --bits 4e6
    draw frequency-offset cfo-hz 0:1500:9000 --track-phase $frames --bits 4e6
}
