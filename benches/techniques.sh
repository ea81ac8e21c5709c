#!/bin/bash
# Makes a table that shows what each technique is worth. Run it on a quiet machine, after
# `cargo build --release`.
#
#   benches/techniques.sh INSTANCES     (the folder that holds the folders of published instances)
#
# The environment may set NASHCUT (the program) and LIMIT (the seconds for one run).
set -euo pipefail

instances=${1:?name the folder of the published instances}
nashcut=${NASHCUT:-$(dirname "$0")/../target/release/nashcut}
limit=${LIMIT:-5}
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

# Prints the runs solved and their geometric mean time, shifted by 1 ms, with the arguments of `nashcut bench`.
measure() {
    rm -f "$work/runs.csv"
    "$nashcut" bench "$@" --threads 1 --time-limit "$limit" --csv "$work/runs.csv" >/dev/null
    awk -F , 'NR > 1 { solved += $6 == "true"; logs += log($7 + 0.001) }
        END { printf "%d of %d, %.1f ms", solved, NR - 1, 1000 * exp(logs / (NR - 1)) - 1 }' "$work/runs.csv"
}

# compare GAMES 'SWITCH…' ARGUMENT…
compare() {
    local games=$1 switches=$2 with switch
    shift 2
    with=$(measure "$@")
    for switch in $switches; do
        echo "| \`$switch\` | $games | $with | $(measure "$@" --set "$switch=false") |"
    done
}

for seed in 1 2 3 4 5; do
    "$nashcut" generate cournot --players 10 --integer --seed "$seed" --output "$work/cournot-$seed.toml"
done
knapsack=("$instances"/NEP_knapsack_instances/*.txt --shard 1/30)
shared=("$instances"/GNEP_knapsack_instances/*.txt --shard 1/30 --format knapsack-shared)
dragotto=("$instances"/knapsack_Dragotto23/*.txt --format knapsack)
implementation=("$instances"/implementation_games/*.txt --shard 1/9 --format implementation)
quadratic=("$instances"/Schwarze23DiscreteNEP/{RNC,rg}[23][2-5]_*.txt --format quadratic)
quadratic_4x4=("$instances"/Schwarze23DiscreteNEP/{RNC,rg}4_4_*.txt --format quadratic)

echo '| Switch | Games | With | Without |'
echo '|---|---|---|---|'
compare 'Dragotto, best' item_search "${dragotto[@]}" --shard 1/4 --best
compare 'Quadratic, all' dominance_search "${quadratic[@]}" --all
compare 'Integer Cournot, all' 'dominance_search aggregates' "$work"/cournot-*.toml --all
compare 'Quadratic 4 × 4, no heuristics' 'curved_moves move_branching propagation' "${quadratic_4x4[@]}" --no-heuristics
compare 'Quadratic 4 × 4' annealing "${quadratic_4x4[@]}"
compare 'Mixed knapsack' dynamics "${knapsack[@]}" --format knapsack-mixed
compare 'Implementation' 'saddle_candidates dense_lp' "${implementation[@]}"
compare 'Shared knapsack, branch-and-cut alone' 'propagation intersection_cuts' "${shared[@]}" --no-heuristics \
    --set item_search=false
