#!/bin/bash
# Remakes the tables and plots of docs/scaling.md in docs/scaling/. Run it on a quiet machine, after
# `cargo build --release --features mpi`. All studies together take some minutes.
#
#   benches/scaling.sh [threads] [ranks] [simulated] [replayed]
#
# By default it runs all of them. The environment may set NASHCUT (the program), MPIRUN (the launcher), REPEATS, and
# WORKERS and SIMULATED (the worker counts).
set -euo pipefail
cd "$(dirname "$0")/.."

nashcut=${NASHCUT:-target/release/nashcut}
games=$(mktemp -d)
trap 'rm -r "$games"' EXIT
mkdir -p docs/scaling

"$nashcut" generate knapsack --players 5 --items 17 --seed 1 --output "$games/knapsack.toml"
real=(--workers "${WORKERS:-1,2}" --repeats "${REPEATS:-3}")
mpirun=${MPIRUN:-mpirun --oversubscribe --bind-to none --mca mpi_yield_when_idle 0}

(($#)) || set -- threads ranks simulated replayed
for name; do
    out=docs/scaling/$name
    case $name in
    threads) flags=("${real[@]}" --plot "$out.svg") ;;
    ranks) flags=("${real[@]}" --launcher "$mpirun") ;;
    simulated) flags=(--workers "${SIMULATED:-1,2,16,64,256}" --simulate --plot "$out.svg") ;;
    replayed) flags=(--workers "64,16384" --replay 86400) ;;
    *)
        echo "unknown study: $name" >&2
        exit 2
        ;;
    esac
    "$nashcut" scale "$games/knapsack.toml" --all "${flags[@]}" --set strategy=items --csv "$out.csv"
done
