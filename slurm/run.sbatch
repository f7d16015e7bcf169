#!/bin/bash
# One assignment on MPI ranks. Near the time limit it saves, requeues itself and goes on.
#
#   sbatch --ntasks=8 --time=2:00:00 slurm/run.sbatch JOB.toml --out outputs/NAME.h5
#
# The arguments are those of acsta-mpi, and they or the job file must name the result (out).
# Give the partition and the account to sbatch. From the environment:
#   ACSTA_MODULES      modules to load, such as "gcc openmpi"
#   ACSTA_LAUNCHER     what starts the ranks: mpirun (the default), or "srun --mpi=pmi2"
#   ACSTA_SAVE_MARGIN  seconds before the limit at which to save: by default a tenth of it, up to 300

#SBATCH --job-name=acsta
#SBATCH --ntasks=8
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

for name in $ACSTA_MODULES; do module load "$name" || exit; done

# Use the active environment's acsta, or else the checkout's, and an mpirun that lies beside it.
acsta_mpi=$(PATH=$PATH:$PWD/.venv/bin command -v acsta-mpi) || {
    echo "error: acsta-mpi is not on the PATH. Activate its environment before sbatch." >&2
    exit 2
}
PATH=$(dirname "$acsta_mpi"):$PATH
read -ra launcher <<<"${ACSTA_LAUNCHER:-mpirun}"

job=$SLURM_JOB_ID
[[ $SLURM_ARRAY_JOB_ID ]] && job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
ask() { SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$job" --format="$1"; }

stop_early=()
read -r limit start end < <(ask "%l %S %e")
if [[ $limit == [0-9]* ]]; then
    tenth=$(((end - start) / 10))
    margin=${ACSTA_SAVE_MARGIN:-$((tenth < 300 ? tenth : 300))}
    left=$((end - margin - $(date +%s)))
    stop_early=(--time-limit "$((left > 1 ? left : 1))")
fi

# If this shell died on scancel, SLURM would kill the ranks while they save.
trap : TERM
"${launcher[@]}" -n "$SLURM_NTASKS" "$acsta_mpi" --resume "${stop_early[@]}" "$@"
status=$?

# Status 4 means saved but unfinished. A cancelled job is no longer RUNNING, and stays cancelled.
if [[ $status == 4 && $(ask %T) == RUNNING ]]; then
    echo "Saved. Requeueing job $job to go on from there." >&2
    scontrol requeue "$job"
fi
exit "$status"
