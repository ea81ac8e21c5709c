//! What a checkpoint holds of a search.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::equilibrium::{GlobalCut, Goal, Node};
use crate::game::SearchStrategy;
use crate::parallel::protocol::Claim;
use crate::response::Equilibrium;

/// The open nodes cover all of the goal's tree that is not refuted, and the trees of earlier goals are done.
#[derive(Serialize, Deserialize)]
pub(in crate::parallel) struct Contents<Open, Cut, Found> {
    pub(in crate::parallel) goal: Goal,
    pub(in crate::parallel) nodes: Vec<Open>,
    pub(in crate::parallel) cuts: Vec<Cut>,
    pub(in crate::parallel) equilibria: Vec<Found>,
    pub(in crate::parallel) witness: Option<Vec<f64>>,
    /// The length of the certificate that proves the rest of the tree, if one is being written.
    pub(in crate::parallel) certified: Option<u64>,
    /// The strategy that searches the nodes. It follows the other fields in the file, from version 3 on.
    #[serde(skip)]
    pub(in crate::parallel) strategy: Option<SearchStrategy>,
}

/// As the master hands it over for writing. It shares the paths, cuts and equilibria with the master.
pub(in crate::parallel) type State = Contents<Arc<Node>, Arc<GlobalCut>, Arc<Equilibrium>>;
/// As a master starts from it, with every profile verified.
pub(in crate::parallel) type Restored = Contents<Node, GlobalCut, Equilibrium>;
/// As it is stored, with the profiles in the stated variables.
pub(super) type Unverified = Contents<Node, GlobalCut, Claim>;

impl<Open, Cut> Contents<Open, Cut, Vec<f64>> {
    /// Versions 1 and 2 store bare profiles.
    pub(super) fn unexamined(self) -> Contents<Open, Cut, Claim> {
        let Contents { goal, nodes, cuts, equilibria, witness, certified, strategy } = self;
        let equilibria = equilibria.into_iter().map(Claim::unexamined).collect();
        Contents { goal, nodes, cuts, equilibria, witness, certified, strategy }
    }
}

impl<Found> Contents<Node, GlobalCut, Found> {
    pub(in crate::parallel) fn fresh() -> Self {
        let goal = Goal::Equilibrium;
        Contents {
            goal,
            nodes: vec![Node::root(goal)],
            cuts: Vec::new(),
            equilibria: Vec::new(),
            witness: None,
            certified: None,
            strategy: None,
        }
    }
}
