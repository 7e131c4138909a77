#!/usr/bin/env bash
# Runs a study as a Slurm job array, with no scheduler and no open port, and merges the shards.
# On a login node, with fe-pipeline on the PATH:
#
#     bash slurm-array.sh STUDY OUT SHARDS [SBATCH OPTION...]
#     bash slurm-array.sh study.toml results/big 20 --account=lab --time=04:00:00
#
# Options override the defaults below. The same command again runs only what is missing.
#
#SBATCH --job-name=fe-pipeline
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
set -euo pipefail

case "${1:-}" in
--shard)
    study=$2 out=$3 shards=$4
    exec fe-pipeline run "$study" --shard "$SLURM_ARRAY_TASK_ID/$shards" \
        --out "$out/shards/$SLURM_ARRAY_TASK_ID-of-$shards" --jobs "${SLURM_CPUS_PER_TASK:-1}"
    ;;
--merge)
    out=$2 shards=$3
    exec fe-pipeline merge "$out"/shards/*-of-"$shards"/results.h5 --out "$out"
    ;;
esac

if [[ $# -lt 3 || ! $3 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: bash $0 STUDY OUT SHARDS [SBATCH OPTION...]" >&2
    exit 2
fi
study=$1 out=$2 shards=$3
shift 3

fe-pipeline run "$study" --out "$out" --dry-run  # a faulty study stops here, not in the queue
mkdir -p -- "$out/logs"
logs=${out//%/%%}/logs

array=$(sbatch --parsable --array="1-$shards" --output="$logs/shard-%a-%A.log" "$@" \
    "$0" --shard "$study" "$out" "$shards")
array=${array%%;*}
# afterany, so that what was finished is merged even if a shard ran out of time.
merge=$(sbatch --parsable --dependency="afterany:$array" --output="$logs/merge-%j.log" "$@" \
    "$0" --merge "$out" "$shards")
echo "Submitted the shards as job $array and their merge as job ${merge%%;*}; logs in $out/logs"
