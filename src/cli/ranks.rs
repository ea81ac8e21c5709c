//! Running as one of several ranks, under `mpirun` or `srun`.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::{Exit, signals};
use crate::api::{Error, Run, Solution};
use crate::game::Settings;
#[cfg(feature = "mpi")]
use crate::parallel::World;

/// With this set, a process solves on its own whatever started it.
const ALONE: &str = "NASHCUT_NO_MPI";

const HEAD_START: Duration = Duration::from_secs(1);

/// The variables in which launchers give a process its rank and the number of ranks.
const LAUNCHERS: [(&str, &str); 4] = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("SLURM_PROCID", SLURM_TASKS),
];
const SLURM_TASKS: &str = "SLURM_STEP_NUM_TASKS";

/// What the launcher says about this process.
#[derive(Clone, Copy, Debug)]
struct Launch {
    rank: usize,
    ranks: usize,
}

impl Launch {
    /// A lone task of `srun` is an ordinary process, with all the cores that it was given.
    fn find() -> Option<Launch> {
        let number = |name: &str| std::env::var(name).ok()?.parse().ok();
        let read = |(rank, ranks): (&str, &str)| {
            Some(Launch { rank: number(rank)?, ranks: number(ranks)? })
                .filter(|it| it.ranks > 1 || ranks != SLURM_TASKS)
        };
        LAUNCHERS.into_iter().find_map(read).filter(|_| std::env::var_os(ALONE).is_none_or(|value| value.is_empty()))
    }
}

/// Whether it is for another process to print what all would print. Only in `solve` do the ranks work as one.
pub(super) fn is_silent() -> bool {
    Launch::find().is_some_and(|launch| launch.rank > 0) && std::env::args_os().any(|argument| argument == "solve")
}

/// Leaves rank 0 the time to say what is wrong, since a launcher ends the job at the first failure.
pub(super) fn fail_silently() -> Exit {
    std::thread::sleep(HEAD_START);
    Exit::BadInput
}

/// A rank has one worker unless the settings say otherwise.
pub(super) fn with_default_threads(settings: Settings) -> Settings {
    Settings { threads: settings.threads.or_else(|| Launch::find().map(|_| 1)), ..settings }
}

/// Where a solve finds its workers.
pub(super) enum Team {
    Threads,
    #[cfg(feature = "mpi")]
    Ranks(World, Arc<AtomicBool>),
}

impl Team {
    /// The flag that signals raise.
    pub(super) fn stop_flag(&self) -> Result<Arc<AtomicBool>, Error> {
        match self {
            Team::Threads => signals::stop_flag(),
            #[cfg(feature = "mpi")]
            Team::Ranks(_, signalled) => Ok(signalled.clone()),
        }
    }

    pub(super) fn solve(&mut self, run: Run<'_>) -> Result<Solution, Error> {
        match self {
            Team::Threads => run.solve(),
            #[cfg(feature = "mpi")]
            Team::Ranks(world, _) => run.solve_on(|problem, control| world.lead(problem, control)),
        }
    }
}

/// Runs `lead` in the one process that reads and prints. Any other rank works for it, and leaves the job's exit status
/// to it.
pub(super) fn assemble(lead: impl FnOnce(&mut Team) -> Result<Exit, Error>) -> Result<Exit, Error> {
    match Launch::find().filter(|launch| launch.ranks > 1) {
        None => lead(&mut Team::Threads),
        Some(launch) => join(launch, lead),
    }
}

#[cfg(feature = "mpi")]
fn join(launch: Launch, lead: impl FnOnce(&mut Team) -> Result<Exit, Error>) -> Result<Exit, Error> {
    // Starting MPI takes a while, and a signal that killed one rank meanwhile would end the job.
    let signalled = signals::stop_flag()?;
    let mut world = World::join()?;
    if world.ranks() == 1 {
        let remedy = "use `srun --mpi=pmix`, or the `mpirun` of the MPI that nashcut was built against";
        return refuse(launch, &format!("MPI does not connect them; {remedy}"));
    }
    if world.rank() == 0 {
        let mut team = Team::Ranks(world, signalled);
        // A launcher may kill this rank as soon as the others have ended, so the message goes out first.
        return Ok(lead(&mut team).unwrap_or_else(|error| super::complain(&error)));
    }
    if let Err(error) = world.serve(&signalled) {
        super::complain(&error.into());
        world.abort();
    }
    Ok(Exit::Answered)
}

#[cfg(not(feature = "mpi"))]
fn join(launch: Launch, _: impl FnOnce(&mut Team) -> Result<Exit, Error>) -> Result<Exit, Error> {
    refuse(launch, "this build has no MPI; build it with `cargo build --release --features mpi`")
}

fn refuse(launch: Launch, reason: &str) -> Result<Exit, Error> {
    if launch.rank > 0 {
        return Ok(fail_silently());
    }
    let start = format!("nashcut was started as {} ranks, but {reason}", launch.ranks);
    Err(Error::Settings(format!("{start}\nTo let each process solve on its own, set {ALONE}=1.")))
}
