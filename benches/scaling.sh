#!/bin/bash
# Remakes the tables and plots of docs/scaling.md in docs/scaling/. Run it on a quiet machine, after
# `cargo build --release --features mpi`. All studies together take about an hour.
#
#   benches/scaling.sh [threads] [ranks] [check] [simulated] [simulated-best] [replayed] [replayed-check]
#
# By default it runs all of them. The environment may set NASHCUT (the program), MPIRUN (the launcher), REPEATS, and
# WORKERS and SIMULATED (the worker counts).
set -euo pipefail
cd "$(dirname "$0")/.."

nashcut=${NASHCUT:-target/release/nashcut}
games=$(mktemp -d)
trap 'rm -r "$games"' EXIT
mkdir -p docs/scaling

for size in 5x17 5x20 4x100; do
    "$nashcut" generate knapsack --players "${size%x*}" --items "${size#*x}" --seed 1 --output "$games/knapsack-$size.toml"
done
short=("$games/knapsack-5x17.toml" --all)
long=("$games/knapsack-5x20.toml" --all --epsilon 1)
ranking=("$games/knapsack-4x100.toml" --best)
real=(--workers "${WORKERS:-1,2}" --repeats "${REPEATS:-3}")
simulated=(--workers "${SIMULATED:-1,64,256,1024}" --simulate)
mpirun=${MPIRUN:-mpirun --oversubscribe --bind-to none --mca mpi_yield_when_idle 0}

(($#)) || set -- threads ranks check simulated simulated-best replayed replayed-check
for name; do
    out=docs/scaling/$name
    case $name in
    threads) flags=("${short[@]}" "${real[@]}" --plot "$out.svg") ;;
    ranks) flags=("${short[@]}" "${real[@]}" --launcher "$mpirun") ;;
    check) flags=("${short[@]}" "${real[@]}" --simulate) ;;
    simulated) flags=("${long[@]}" "${simulated[@]}" --plot "$out.svg") ;;
    simulated-best) flags=("${ranking[@]}" "${simulated[@]}") ;;
    replayed) flags=("${short[@]}" --workers "64,16384" --replay 86400) ;;
    replayed-check) flags=("${short[@]}" --workers "1,64,256,1024" --replay 308) ;;
    *)
        echo "unknown study: $name" >&2
        exit 2
        ;;
    esac
    "$nashcut" scale "${flags[@]}" --set strategy=items --csv "$out.csv"
done
