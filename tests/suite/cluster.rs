//! Runs that are spread over threads and ranks, stopped, resumed and timed.

use serde_json::Value;

use crate::common::Folder;

/// A folder with `game.toml`, in which each player wants an item if and only if the other takes it.
/// The equilibria are the `2^items` equal choices.
pub(crate) fn coordination(items: usize) -> Folder {
    let player = |own: &str, other: &str| {
        let variables: Vec<_> = (0..items).map(|item| format!("{{name = '{own}{item}', type = 'binary'}}")).collect();
        let payoff: Vec<_> = (0..items).map(|item| format!("{own}{item}*(2*{other}{item} - 1)")).collect();
        let (variables, payoff) = (variables.join(", "), payoff.join(" + "));
        format!("[[players]]\nname = '{own}'\nvariables = [{variables}]\nmaximize = '{payoff}'\n")
    };
    let folder = Folder::new();
    folder.write("game.toml", format!("version = 1\n{}{}", player("a", "b"), player("b", "a")));
    folder
}

/// Fails unless the result lists each equilibrium of `coordination` once.
#[track_caller]
pub(crate) fn assert_whole_list(result: &Value, items: usize) {
    let choice = |equilibrium: &Value, player: &str| -> u64 {
        (0..items).map(|item| equilibrium["values"][format!("{player}{item}")].as_u64().unwrap() << item).sum()
    };
    let listed = result["equilibria"].as_array().unwrap().iter();
    let mut listed: Vec<_> = listed.map(|equilibrium| (choice(equilibrium, "a"), choice(equilibrium, "b"))).collect();
    listed.sort_unstable();
    assert_eq!(result["complete"], true);
    assert!(listed.iter().copied().eq((0..1 << items).map(|both| (both, both))), "{} listed", listed.len());
}

/// A script that starts the command with a checkpoint at every tick, waits until that has changed a few times, and
/// runs `interruption` with the command's process in `$job`.
pub(crate) fn interrupted(command: &str, interruption: &str) -> String {
    format!(
        r#"{command} --checkpoint run --resume run --checkpoint-interval 0 & job=$!
        for _ in 1 2 3; do
            before=$(cksum run 2>&1)
            while kill -0 $job 2>/dev/null && [[ $(cksum run 2>&1) == "$before" ]]; do sleep 0.005; done
        done
        {interruption}
        wait $job"#
    )
}

fn column(table: &str, name: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let place = reader.headers().unwrap().iter().position(|header| header == name).unwrap();
    reader.records().map(|record| record.unwrap()[place].to_owned()).collect()
}

#[test]
fn a_listing_survives_limits_signals_and_a_kill_on_changing_threads() {
    let (folder, solve) = (coordination(12), "nashcut solve game.toml --all --json --set lease_nodes=4");
    folder.shell(&format!("{solve} --threads 2 --node-limit 50 --checkpoint run --resume run")).exits(3);
    for (threads, signal) in [(1, "INT"), (3, "TERM"), (2, "USR1"), (2, "KILL")] {
        let ran = folder.shell(&interrupted(&format!("{solve} --threads {threads}"), &format!("kill -{signal} $job")));
        // On a fast machine the listing may be done before the signal.
        assert!(matches!((signal, ran.code), (_, Some(0 | 3)) | ("KILL", _)), "{signal}: {:?}", ran.code);
    }
    assert_whole_list(&folder.run("solve game.toml --all --json --threads 4 --resume run").exits(0).json(), 12);
}

#[test]
fn an_unfinished_checkpoint_is_not_replaced_without_a_word() {
    let folder = coordination(6);
    folder.run("solve game.toml --all --node-limit 9 --checkpoint run").exits(3);
    folder.run("solve game.toml --all --checkpoint run").exits(2).complains("--resume run").complains("delete");
    folder.run("solve examples/market.toml --checkpoint run").exits(2).complains("another game");
    assert_whole_list(&folder.run("solve game.toml --all --json --checkpoint run --resume ./run").json(), 6);
    folder.run("solve examples/market.toml --checkpoint run").exits(0);
}

#[test]
fn a_certificate_that_was_written_in_stints_is_accepted() {
    let folder = coordination(4);
    let solve = "solve game.toml --all --certificate proof --checkpoint run --resume run --node-limit 9 -o result.json";
    let stint = |index: usize| folder.run(&format!("{solve} --threads {} --set eager_workers=true", 1 + index % 3));
    let (stints, last) = (0..).map(stint).enumerate().find(|(_, ran)| ran.code != Some(3)).unwrap();
    last.exits(0);
    assert!(stints > 1);
    folder.run("verify game.toml result.json --certificate proof").exits(0);
}

#[test]
fn a_scaling_study_writes_its_table_and_says_whether_it_is_real() {
    for (flags, counts, runtime, label) in [
        ("--workers 2,1 --repeats 2", ["1", "2"], "threads", "Measured"),
        ("--workers 1,32 --simulate", ["1", "32"], "simulated", "Simulated"),
        ("--workers 2,100 --replay 10", ["2", "100"], "replayed", "no search"),
    ] {
        let folder = coordination(6);
        folder
            .run(&format!("scale game.toml --all --set symmetry=false --csv s.csv --plot s.svg {flags}"))
            .exits(0)
            .prints(label);
        let table = folder.read("s.csv");
        assert_eq!(
            (column(&table, "workers"), column(&table, "runtime")),
            (counts.map(String::from).into(), vec![runtime.into(); 2])
        );
        let figures = |name| -> Vec<f64> { column(&table, name).iter().map(|cell| cell.parse().unwrap()).collect() };
        let (seconds, speedups) = (figures("seconds"), figures("speedup"));
        let work = figures("workers")[0] * seconds[0];
        assert_eq!(speedups, [work / seconds[0], work / seconds[1]]);
        assert_eq!(figures("efficiency")[1], speedups[1] / figures("workers")[1]);
        assert!(figures("nodes")[1] >= 64.0 && folder.read("s.svg").contains(label));
    }
}

#[test]
fn a_scaling_study_accounts_for_all_of_the_workers_time() {
    let earlier_columns = "workers,seconds,speedup,efficiency,nodes,node_ratio,idle_share,ramp_up_seconds,master_load,\
        leases,messages,bytes,repeats,fastest_seconds,slowest_seconds,status,complete,runtime,";
    for flags in ["--workers 1,2", "--workers 1,8,100 --simulate", "--workers 1,100 --replay 1"] {
        let folder = coordination(6);
        let ran = folder.run(&format!("scale game.toml --all --csv s.csv --plot s.svg {flags}")).exits(0);
        let (table, plot) = (folder.read("s.csv"), folder.read("s.svg"));
        assert!(table.starts_with(earlier_columns));
        let columns = ["useful", "extra_nodes", "slower_nodes", "ramp_up", "waiting"]
            .map(|name| column(&table, &format!("{name}_share")));
        let printed: Vec<&str> = ran.stdout.lines().skip_while(|line| !line.contains("slower nodes")).skip(1).collect();
        assert_eq!(printed.len(), columns[0].len());
        for (index, line) in printed.iter().enumerate() {
            let shares = columns.each_ref().map(|cells| cells[index].parse::<f64>().unwrap());
            assert!(shares.iter().all(|&share| share >= 0.0) && (shares.iter().sum::<f64>() - 1.0).abs() < 1e-9);
            // Some time goes into searching, and the workers of a parallel run do not all start at once.
            assert!(shares[0] > 0.0 && (index == 0 || shares[3] > 0.0), "{flags}: {shares:?}");
            let percentages = line.split_whitespace().filter_map(|cell| cell.strip_suffix('%')?.parse::<u32>().ok());
            assert_eq!(percentages.sum::<u32>(), 100, "{line}");
        }
        assert!(plot.contains("slower nodes") && plot.contains("waiting"));
    }
}

#[test]
fn a_scaling_study_refuses_what_it_cannot_measure() {
    let folder = coordination(6);
    for (flags, reason) in [
        ("--workers 0", "--workers"),
        ("--workers 1 --checkpoint run", "no checkpoint"),
        ("--workers 1 --replay 10", "--all"),
        ("--workers 1 --all --replay 10 --node-limit 5", "no limit"),
        ("--workers 1 --plot game.toml", "would overwrite"),
        ("--workers 3 --threads 2 --launcher mpirun", "multiple"),
        ("--workers 1 --launcher ./no-such-launcher", "cannot run the launcher"),
    ] {
        folder.run(&format!("scale game.toml --csv s.csv {flags}")).exits(2).complains(reason);
    }
    folder.run("scale game.toml --all --csv s.csv --workers 1,2 --node-limit 3").exits(3);
    assert_eq!(column(&folder.read("s.csv"), "speedup"), ["", ""]);
    assert_eq!(column(&folder.read("s.csv"), "useful_share"), ["", ""]);
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_once_to_be_one_of_several_ranks() {
    let folder = coordination(1);
    let rank = |variables: &str| folder.shell(&format!("OMPI_COMM_WORLD_SIZE=2 {variables} nashcut solve game.toml"));
    rank("OMPI_COMM_WORLD_RANK=0").exits(2).complains("--features mpi");
    let other = rank("OMPI_COMM_WORLD_RANK=1").exits(2);
    assert_eq!(other.stdout + &other.stderr, "");
    rank("OMPI_COMM_WORLD_RANK=1 NASHCUT_NO_MPI=1").exits(0).prints("quilibri");
    folder.shell("PMIX_RANK=1 nashcut solve game.toml").exits(2).complains("several ranks");
}
