#!/bin/bash
# One sweep as a Slurm job array. The first argument is a folder that all nodes share, and the rest are `ber`'s flags:
#
#   sbatch --array=0-15 sweep.sbatch shards --scheme ic,eigen --snr 0:2:20 --bits 1e11
#   blindlink merge shards/shard-*.json --plot ber.png
#
# If tasks fail, submit the same line again: a finished shard is not run twice. Keep the whole --array, since its size
# is the number of shards: a task that is submitted alone is refused, unless you add its --shard I/N to the flags.
# Set BLINDLINK to the program's path if it is not on the nodes' PATH.
#
#SBATCH --job-name=blindlink
#SBATCH --array=0-7
#SBATCH --cpus-per-task=1
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=blindlink-%A-%a.log
set -euo pipefail

folder=${1:?usage: sbatch sweep.sbatch FOLDER --bits N [more flags of blindlink ber]}
shift
mkdir -p -- "$folder"
# `ber` reads which shard it is from the array's variables.
exec "${BLINDLINK:-blindlink}" ber --threads "${SLURM_CPUS_PER_TASK:-1}" \
    --out="$folder/shard-${SLURM_ARRAY_TASK_ID:?submit this with sbatch}.json" "$@"
