//! The linear relaxation of Duguet, Harks, Schmidt and Schwarz, as a propagator, with its cuts.

mod closing;
mod cuts;
mod descent;
mod envelope;
mod formulation;
mod hulls;
mod probes;
mod relaxation;
pub(crate) mod responses;
mod separator;
mod set_ups;
#[cfg(test)]
mod tests;

pub(crate) use closing::is_exhausted;
pub(crate) use descent::Descent;
pub(crate) use formulation::Formulation;
pub(crate) use relaxation::Relaxation;
pub(crate) use separator::Separator;
