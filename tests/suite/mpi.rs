//! The program under Open MPI's `mpirun`.

use crate::cluster::{assert_whole_list, coordination, interrupted};
use crate::common::Folder;

/// The options let it run in a container, on few cores and with no network.
const MPIRUN: &str = "mpirun --allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader \
    --mca oob_tcp_if_include lo --timeout 300";

fn solve(ranks: usize, arguments: &str) -> String {
    format!("{MPIRUN} -n {ranks} nashcut solve {arguments}")
}

#[test]
fn any_shape_of_ranks_and_threads_prints_the_whole_list_once() {
    let folder = coordination(7);
    let stress = "--config configs/stress.toml";
    for (ranks, flags, workers, levels) in
        [(1, "", 1, 1), (2, "", 1, 1), (4, stress, 3, 2), (3, "--threads 3", 6, 2), (6, stress, 5, 3)]
    {
        let result = folder.shell(&solve(ranks, &format!("game.toml --all --json {flags}"))).exits(0).json();
        assert_whole_list(&result, 7);
        assert_eq!((&result["stats"]["workers"], &result["stats"]["master_levels"]), (&workers.into(), &levels.into()));
        assert_eq!(result["stats"]["bytes"] == 0, ranks == 1);
    }
}

#[test]
fn messages_that_travel_in_many_pieces_give_the_same_answers() {
    let folder = coordination(6);
    let in_pieces = |bytes: usize, job: String| folder.shell(&format!("NASHCUT_MPI_PIECE_BYTES={bytes} {job}"));
    for (bytes, ranks, flags) in [(3, 3, ""), (50, 5, "--threads 2 --config configs/stress.toml")] {
        let ran = in_pieces(bytes, solve(ranks, &format!("game.toml --all --json {flags}")));
        assert_whole_list(&ran.exits(0).json(), 6);
    }
    folder.write("draws.csv", "demand\n1\n2\n3\n");
    let sweep = "sweep examples/entry.toml draws.csv --all";
    let shared_out = in_pieces(3, format!("{MPIRUN} -n 3 nashcut {sweep}")).exits(0);
    assert_eq!(shared_out.stdout, folder.run(sweep).exits(0).stdout);
    in_pieces(0, solve(2, "game.toml")).exits(2).complains("NASHCUT_MPI_PIECE_BYTES");
}

#[test]
fn the_ranks_search_the_largest_independent_part() {
    let folder = coordination(7);
    let idler = "[[players]]\nname = 'idler'\nvariables = [{name = 'idle', type = 'continuous', upper = 2}]\n";
    folder.write("game.toml", format!("{}{idler}minimize = 'exp(idle)'\n", folder.read("game.toml")));
    let result = folder.shell(&solve(3, "game.toml --all --json")).exits(0).json();
    assert_whole_list(&result, 7);
    assert!(result["stats"]["workers"] == 2 && result["stats"]["bytes"] != 0);
    let result = folder.shell(&solve(3, "game.toml --maximize 'welfare + 3*idle' --json")).exits(0).json();
    assert_eq!(result["equilibria"][0]["welfare"], 2 * 7 - 1);
}

#[test]
fn rank_0_alone_reads_the_game_and_writes_a_certificate() {
    let folder = coordination(4);
    let flags = "- --best --certificate proof --output result.json --set lease_nodes=1 < game.toml";
    for ranks in [3, 5] {
        folder.shell(&solve(ranks, &format!("--set group_size=2 {flags}"))).exits(0);
        folder.run("verify game.toml result.json --certificate proof").exits(0);
    }
}

#[test]
fn bad_input_ends_the_job_with_one_message() {
    let folder = coordination(1);
    for arguments in ["missing.toml", "game.toml --no-such-flag", "game.toml --resume game.toml"] {
        let ran = folder.shell(&solve(3, arguments)).exits(2);
        assert_eq!((ran.stderr.matches("error:").count(), ran.stdout.as_str()), (1, ""), "{}", ran.stderr);
    }
}

#[test]
fn a_listing_survives_limits_signals_and_a_killed_rank_on_changing_workers() {
    let (folder, flags) = (coordination(13), "game.toml --all --json --set lease_nodes=4");
    let limited = format!("{flags} --node-limit 60 --checkpoint run --resume run");
    assert_eq!(folder.shell(&solve(3, &limited)).exits(3).json()["stats"]["nodes"], 60);
    folder.run(&format!("solve {limited} --threads 2")).exits(3);
    let grouped = folder.shell(&solve(5, &format!("{limited} --set group_size=2"))).exits(3).json();
    assert_eq!((&grouped["stats"]["nodes"], &grouped["stats"]["master_levels"]), (&60.into(), &2.into()));
    let last_rank = "$(pgrep -P $job | tail -1)";
    let warned = folder.shell(&interrupted(&solve(3, flags), &format!("kill -USR1 {last_rank}")));
    assert_eq!(warned.code, Some(if warned.json()["complete"] == true { 0 } else { 3 }));
    folder.shell(&interrupted(&solve(4, &format!("{flags} --set group_size=2")), &format!("kill -KILL {last_rank}")));
    folder.shell(&interrupted(&solve(2, &format!("{flags} --threads 2")), "kill -TERM $job"));
    assert_whole_list(&folder.shell(&solve(3, "game.toml --all --json --resume run")).exits(0).json(), 13);
}

#[test]
fn the_ranks_refuse_once_to_replace_an_unfinished_checkpoint() {
    let folder = coordination(6);
    folder.run("solve game.toml --all --node-limit 9 --checkpoint run").exits(3);
    let ran = folder.shell(&solve(3, "game.toml --all --checkpoint run")).exits(2);
    assert_eq!(ran.stderr.matches("--resume run").count(), 1, "{}", ran.stderr);
    assert_whole_list(&folder.shell(&solve(3, "game.toml --all --json --checkpoint run --resume run")).json(), 6);
    folder.shell(&solve(3, "game.toml --checkpoint run")).exits(0);
}

#[test]
fn a_certificate_is_carried_between_two_levels_and_threads() {
    let folder = coordination(5);
    let flags = "game.toml --all --certificate proof --checkpoint run --resume run -o result.json --set lease_nodes=2";
    folder.shell(&solve(5, &format!("{flags} --set group_size=2 --node-limit 15"))).exits(3);
    folder.run(&format!("solve {flags} --node-limit 10")).exits(3);
    folder.shell(&solve(3, &format!("{flags} --threads 2"))).exits(0);
    folder.run("verify game.toml result.json --certificate proof").exits(0);
}

#[test]
fn a_scaling_study_launches_its_own_jobs() {
    let folder = coordination(5);
    let study = format!("nashcut scale game.toml --all --workers 2,4 --threads 2 --csv s.csv --launcher '{MPIRUN}'");
    folder.shell(&study).exits(0).prints("MPI");
    assert_eq!(folder.read("s.csv").matches("equilibrium,true,mpi").count(), 2);
}

#[test]
fn a_start_a_gap_and_a_limit_on_the_list_reach_the_ranks() {
    let folder = coordination(6);
    folder.write("r.json", coordination(2).run("solve game.toml --best --json").exits(0).stdout);
    let started = folder.shell(&solve(3, "game.toml --start r.json --json")).exits(0).json();
    assert_eq!(started["equilibria"][0]["welfare"], 4);
    let ranked = folder.shell(&solve(3, "game.toml --best --gap 0.5 --json")).exits(0).json();
    assert!(ranked["welfare_bound"].as_f64() >= Some(12.0) && ranked["equilibria"][0]["welfare"].as_f64() >= Some(8.0));
    folder.shell(&solve(3, "game.toml --all --max-equilibria 9 --csv t.csv")).exits(3);
    assert_eq!(folder.read("t.csv").lines().count(), 1 + 9);
}

#[test]
fn a_leader_s_choice_is_the_same_on_many_ranks() {
    let folder = crate::leader::subsidies();
    for (flags, score, worst) in [("", 96, 0.into()), ("--pessimistic", 16, serde_json::Value::Null)] {
        let result =
            folder.shell(&solve(3, &format!("game.json --json --set eager_workers=true {flags}"))).exits(0).json();
        assert_eq!((&result["score"], &result["worst_case"]["score"]), (&score.into(), &worst));
    }
}

#[test]
fn markets_and_mixed_rankings_have_the_same_answers_on_many_ranks() {
    let ask = |arguments: &str| {
        Folder::new().shell(&solve(3, &format!("{arguments} --json --set eager_workers=true"))).exits(0).json()
    };
    assert_eq!(ask("examples/power.toml")["status"], "no_equilibrium");
    assert!((ask("examples/power.toml --closest total")["total_regret"].as_f64().unwrap() - 300.0).abs() < 1e-3);
    assert_eq!(ask("examples/crossing.toml --mixed --all")["equilibria"].as_array().unwrap().len(), 3);
}

#[test]
fn ranks_share_out_the_rows_of_a_sweep() {
    let folder = Folder::new();
    folder.write(
        "draws.csv",
        (0..11).fold("demand\n".to_owned(), |table, step| table + &format!("{}\n", f64::from(step) / 2.0)),
    );
    let sweep = |arguments: &str| folder.shell(&solve(3, arguments).replace(" solve ", " sweep "));
    let alone = folder.run("sweep examples/entry.toml draws.csv --all").exits(0).stdout;
    assert_eq!(sweep("examples/entry.toml draws.csv --all").exits(0).stdout, alone);
    let refused = sweep("examples/entry.toml missing.csv").exits(2);
    assert_eq!(refused.stderr.matches("missing.csv").count(), 1, "{}", refused.stderr);
}
