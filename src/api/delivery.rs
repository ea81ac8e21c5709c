//! The work between the end of a search and its answer, rehearsed on a sample so that the limits can leave room for it.

use std::io::{self, Write};
use std::sync::Arc;

use super::{Equilibrium, Solution};
use crate::equilibrium::Problem;
use crate::parallel::{Footprint, Rehearsal};

/// Writes all that the caller will write of a solution, to one place.
pub(crate) type Delivery = Box<dyn Fn(&Solution, &mut dyn Write) -> io::Result<()> + Send + Sync>;

pub(super) fn rehearsal(problem: Arc<Problem>, delivery: Option<Delivery>) -> Rehearsal {
    Arc::new(move |sample| {
        let (solution, mut written) = (Solution::of_sample(&problem, sample), Tally(0));
        // Counting cannot fail.
        let _ = delivery.as_ref().map(|deliver| deliver(&solution, &mut written));
        // Sorting the list takes room for half of it.
        let held = |equilibrium: &Equilibrium| equilibrium.bytes() + size_of::<Equilibrium>() / 2;
        Footprint { memory_bytes: solution.equilibria().iter().map(held).sum(), written_bytes: written.0 }
    })
}

/// Counts the bytes that are written to it.
struct Tally(usize);

impl Write for Tally {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
