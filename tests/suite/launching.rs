//! The program and its job scripts, given the variables that Slurm sets.

use crate::cluster::{assert_whole_list, coordination};
use crate::common::in_repository;

#[test]
fn a_lone_task_of_srun_under_pmi_2_has_as_many_workers_as_an_ordinary_process() {
    let folder = coordination(2);
    let workers = |variables: &str| {
        let ran = folder.shell(&format!("{variables} nashcut solve game.toml --all --json")).exits(0);
        ran.json()["stats"]["workers"].as_u64().unwrap()
    };
    assert_eq!(workers("PMI_RANK=0 PMI_SIZE=1 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1"), workers(""));
    assert_eq!(workers("PMI_RANK=0 PMI_SIZE=1"), 1);
}

#[test]
fn the_hybrid_script_starts_its_ranks_with_the_launcher_that_it_is_given() {
    let folder = coordination(3);
    folder.write("launch", r#"echo "$1 with $SRUN_CPUS_PER_TASK cores" >&2; exec "${@:2}""#);
    let variables = "SLURM_JOB_ID=7 SLURM_CPUS_PER_TASK=3 NASHCUT=nashcut NASHCUT_LAUNCHER='bash launch --option'";
    let script = in_repository("cluster/hybrid.sbatch");
    let ran = folder.shell(&format!("{variables} bash '{}' game.toml --all", script.display()));
    ran.exits(0).complains("--option with 3 cores");
    let result = serde_json::from_str(&folder.read("nashcut-7.json")).unwrap();
    assert_whole_list(&result, 3);
    assert_eq!(result["stats"]["workers"], 3);
}
