//! A run ends when it is told to, with a result, and a failure is one on every rank.

use crate::cluster::{coordination, interrupted};
use crate::common::Folder;

#[test]
fn a_hang_up_ends_a_run_with_its_result_unless_it_is_ignored() {
    let (folder, solve) = (coordination(30), "nashcut solve game.toml --all --json --threads 1 --time-limit 60");
    let hung_up = folder.shell(&interrupted(&format!("env --default-signal=HUP {solve}"), "kill -HUP $job"));
    assert_eq!(hung_up.exits(3).json()["stop_reason"], "signal or cancellation");
    std::fs::remove_file(folder.path("run")).unwrap();
    let ignored = folder.shell(&interrupted(&format!("nohup {solve} --node-limit 3000"), "kill -HUP $job"));
    assert_eq!(ignored.exits(3).json()["stop_reason"], "node limit");
}

#[test]
fn the_time_limit_holds_while_the_game_is_being_read() {
    let folder = Folder::new();
    let ran = folder.shell("mkfifo slow && exec 3<>slow && nashcut solve - --json --time-limit 0 <slow");
    let result = ran.exits(3).complains("while the game was being read").json();
    assert_eq!((&result["status"], &result["stop_reason"]), (&"unknown".into(), &"time limit".into()));
}

#[test]
fn a_usage_error_is_one_on_every_rank() {
    let folder = Folder::new();
    let rank =
        |arguments: &str| folder.shell(&format!("OMPI_COMM_WORLD_SIZE=2 OMPI_COMM_WORLD_RANK=1 nashcut {arguments}"));
    rank("verify game.toml").exits(2).complains("RESULT");
    assert_eq!(rank("solve game.toml --no-such-flag").exits(2).stderr, "");
    assert_eq!(rank("solve --help").exits(0).stdout, "");
}
