#!/usr/bin/env bash
# Runs a seistools command as a Slurm array of shards, and merges them when all have succeeded.
#
#   submit.sh SHARDS OUTPUT COMMAND [ARGUMENTS]...
#
# Partial results and logs go to OUTPUT.parts/. Run it again after a failure: only the missing shards are
# submitted. If the input or options have changed, st-merge refuses the old shards; delete that folder.
# Prints the merge job's number. Edit the two sbatch lines for your partition, time and memory.
set -euo pipefail
if [[ $# -lt 3 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 SHARDS OUTPUT COMMAND [ARGUMENTS]..." >&2
    exit 2
fi
shards=$1 output=$2 parts=$2.parts
shift 2
mkdir -p "$parts"

missing=() partials=()
for ((index = 0; index < shards; index++)); do
    partials+=("$parts/$index.part")
    [[ -e $parts/$index.part ]] || missing+=("$index")
done

after=()
if ((${#missing[@]})); then
    array=$(sbatch --parsable --job-name "$(basename "$1")" --array "$(IFS=,; echo "${missing[*]}")" \
        --cpus-per-task "${CPUS:-1}" --output "$parts/%a.log" /dev/stdin "$shards" "$parts" "$@" <<'SHARD'
#!/bin/sh
shards=$1 parts=$2 command=$3
shift 3
exec "$command" --shard "$SLURM_ARRAY_TASK_ID/$shards" -o "$parts/$SLURM_ARRAY_TASK_ID.part" "$@"
SHARD
    )
    after=(--dependency "afterok:${array%%;*}" --kill-on-invalid-dep yes)
fi

sbatch --parsable --job-name st-merge "${after[@]}" --output "$parts/merge.log" \
    /dev/stdin -o "$output" "${partials[@]}" <<'MERGE'
#!/bin/sh
exec st-merge "$@"
MERGE
