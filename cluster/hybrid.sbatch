#!/bin/bash
# One solve on ranks that each run several threads, which share one copy of the game and the cuts.
#
#   sbatch --ntasks=33 --cpus-per-task=8 cluster/hybrid.sbatch game.toml --best
#
# Rank 0 is the master and uses one of its cores, so that example has 32 x 8 workers. The arguments go to
# `nashcut solve`. Shortly before the wall time the ranks get a signal, save their state and end with status 3.
# The environment may set:
#   NASHCUT           the program, built with `--features mpi`  [target/release/nashcut]
#   NASHCUT_LAUNCHER  what starts the ranks                     [srun --mpi=pmix --kill-on-bad-exit]
#   NASHCUT_RUN       the stem of the checkpoint and the result [nashcut-JOBID]; give an earlier job's to carry it on
#
# Open MPI's launcher binds a rank to one core, so give it as `mpirun --bind-to none`.
#
#SBATCH --job-name=nashcut
#SBATCH --ntasks=9
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
set -eu

run=${NASHCUT_RUN:-nashcut-$SLURM_JOB_ID}
read -ra launcher <<<"${NASHCUT_LAUNCHER:-srun --mpi=pmix --kill-on-bad-exit}"

# Since Slurm 22.05, srun does not take --cpus-per-task from the job.
export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK

# The launcher takes the place of this shell, so it gets the signal and passes it on to the ranks.
exec "${launcher[@]}" "${NASHCUT:-target/release/nashcut}" solve --threads "$SLURM_CPUS_PER_TASK" \
    --checkpoint "$run.checkpoint" --resume "$run.checkpoint" --output "$run.json" "$@"
