//! Running as one of several ranks, under `mpirun` or `srun`.

use std::cmp::Ordering;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Exit, signals};
use crate::api::{Error, Run, Solution};
use crate::game::Settings;
#[cfg(feature = "mpi")]
use crate::parallel::World;

/// With this set, a process solves on its own whatever started it.
const ALONE: &str = "NASHCUT_NO_MPI";

#[cfg(not(feature = "mpi"))]
const NO_MPI: &str = "this build has no MPI; build it with `cargo build --release --features mpi`";
const HEAD_START: Duration = Duration::from_secs(1);

/// The variables in which launchers give a process its rank and the number of ranks.
const LAUNCHERS: [(&str, &str); 3] = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
];

/// What the launcher says about this process.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Launch {
    rank: usize,
    /// `prterun` and `mpiexec -pmi-port` leave it to MPI to tell.
    ranks: Option<usize>,
}

impl Launch {
    fn find() -> Option<Launch> {
        Launch::read(|name| std::env::var(name).ok())
    }

    /// Slurm comes last, since a launcher that it has started passes its variables on. A lone task of `srun` is an
    /// ordinary process, with all the cores that it was given. Slurm's PMI-2 plugin sets the same variables for it as
    /// MPICH's `mpiexec` does, which alone adds `MPI_LOCALNRANKS`.
    fn read(variable: impl Fn(&str) -> Option<String>) -> Option<Launch> {
        let number = |name: &str| variable(name)?.parse().ok();
        let counted = |(rank, ranks): (&str, &str)| Some(Launch { rank: number(rank)?, ranks: Some(number(ranks)?) });
        let uncounted = |rank: &str| Some(Launch { rank: number(rank)?, ranks: None });
        let is_slurms = variable("PMIX_NAMESPACE").is_some_and(|name| name.starts_with("slurm."));
        let is_lone_task = number("SLURM_STEP_NUM_TASKS") == Some(1)
            && number("PMI_SIZE") == Some(1)
            && variable("MPI_LOCALNRANKS").is_none();
        (LAUNCHERS.into_iter().filter(|(rank, _)| !(is_lone_task && *rank == "PMI_RANK")).find_map(counted))
            .or_else(|| uncounted("PMIX_RANK").filter(|_| !is_slurms))
            .or_else(|| variable("PMI_PORT").and(uncounted("PMI_ID")))
            .or_else(|| counted(("SLURM_PROCID", "SLURM_STEP_NUM_TASKS")).filter(|it| it.ranks != Some(1)))
            .filter(|_| variable(ALONE).is_none_or(|value| value.is_empty()))
    }

    /// The lowest rank that knows of others.
    fn spokesman(self) -> usize {
        usize::from(self.ranks.is_none())
    }
}

/// Whether it is for another process to print what all would print. Only in `solve` and `sweep` do the ranks work as one.
pub(super) fn is_silent() -> bool {
    Launch::find().is_some_and(|launch| launch.rank > 0)
        && std::env::args_os().any(|argument| argument == "solve" || argument == "sweep")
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
    Ranks(Box<World>, Arc<AtomicBool>),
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
    match Launch::find().filter(|launch| launch.ranks != Some(1)) {
        None => lead(&mut Team::Threads),
        Some(launch) => join(launch, lead),
    }
}

/// Lets each rank work, given its number and the number of ranks. Rank 0 gets all their parts in order, and the others none.
pub(super) fn gather<Part: Serialize + DeserializeOwned>(
    work: impl FnOnce(usize, usize) -> Result<Part, Error>,
) -> Result<Option<Vec<Part>>, Error> {
    match Launch::find().filter(|launch| launch.ranks != Some(1)) {
        None => Ok(Some(vec![work(0, 1)?])),
        #[cfg(feature = "mpi")]
        Some(_) => {
            let mut own_error = None;
            let in_words = |error: Error| own_error.insert(error).to_string();
            let Some(parts) = crate::parallel::gather(|rank, ranks| work(rank, ranks).map_err(in_words))? else {
                return Ok(None);
            };
            parts
                .into_iter()
                .collect::<Result<_, _>>()
                .map(Some)
                .map_err(|reason| own_error.unwrap_or(Error::Failed(reason)))
        }
        #[cfg(not(feature = "mpi"))]
        Some(launch) => {
            let mut parts = None;
            alone(launch, NO_MPI, |_| work(0, 1).map(|part| parts = Some(vec![part])).map(|()| Exit::Answered))?;
            Ok(parts)
        }
    }
}

#[cfg(feature = "mpi")]
fn join(launch: Launch, lead: impl FnOnce(&mut Team) -> Result<Exit, Error>) -> Result<Exit, Error> {
    // Starting MPI takes a while, and a signal that killed one rank meanwhile would end the job.
    let signalled = signals::stop_flag()?;
    let mut world = World::join()?;
    if world.ranks() == 1 {
        let remedy = "use `srun --mpi=pmix`, or the `mpirun` of the MPI that nashcut was built against";
        return alone(launch, &format!("MPI does not connect them; {remedy}"), lead);
    }
    if world.rank() == 0 {
        let mut team = Team::Ranks(Box::new(world), signalled);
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
fn join(launch: Launch, lead: impl FnOnce(&mut Team) -> Result<Exit, Error>) -> Result<Exit, Error> {
    alone(launch, NO_MPI, lead)
}

/// The part of a process that can reach no other: it refuses to be one of several, and solves if it may be the only one.
fn alone(launch: Launch, reason: &str, lead: impl FnOnce(&mut Team) -> Result<Exit, Error>) -> Result<Exit, Error> {
    match launch.rank.cmp(&launch.spokesman()) {
        Ordering::Less => lead(&mut Team::Threads),
        Ordering::Greater => Ok(fail_silently()),
        Ordering::Equal => {
            let ranks = launch.ranks.map_or("several".to_owned(), |ranks| ranks.to_string());
            let start = format!("nashcut was started as {ranks} ranks, but {reason}");
            Err(Error::Settings(format!("{start}\nTo let each process solve on its own, set {ALONE}=1.")))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn launch(variables: &str) -> Option<(usize, Option<usize>)> {
        let value = |name: &str| variables.split(' ').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
        Launch::read(|name| value(name).map(str::to_owned)).map(|launch| (launch.rank, launch.ranks))
    }

    #[test]
    fn each_launcher_is_known_by_its_variables() {
        let slurm = "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1";
        for (variables, expected) in [
            ("OMPI_COMM_WORLD_RANK=2 OMPI_COMM_WORLD_SIZE=4 PMIX_RANK=2", Some((2, Some(4)))),
            ("PMI_RANK=1 PMI_SIZE=3", Some((1, Some(3)))),
            (&format!("PMI_RANK=0 PMI_SIZE=1 {slurm}"), None),
            (&format!("PMI_RANK=0 PMI_SIZE=1 MPI_LOCALNRANKS=1 {slurm}"), Some((0, Some(1)))),
            (&format!("PMI_RANK=2 PMI_SIZE=3 {slurm}"), Some((2, Some(3)))),
            ("PMI_RANK=0 PMI_SIZE=2 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=2", Some((0, Some(2)))),
            ("PMI_PORT=host:1 PMI_ID=1", Some((1, None))),
            ("PMI_ID=1", None),
            (&format!("PMIX_RANK=5 PMIX_NAMESPACE=prterun-host-1@1 {slurm}"), Some((5, None))),
            (&format!("PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.0 {slurm}"), None),
            ("PMIX_RANK=1 PMIX_NAMESPACE=slurm.pmix.7.0 SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2", Some((1, Some(2)))),
            ("PMIX_RANK=1 NASHCUT_NO_MPI=1", None),
        ] {
            assert_eq!(launch(variables), expected, "{variables}");
        }
    }
}
