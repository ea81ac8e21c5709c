//! Decides which families of cuts get a round at a fractional point.
//!
//! Each family earns its rounds. One whose cuts raise the bound is asked at every node, and one whose cuts do not is
//! asked at ever fewer. Within a node, the rounds end once the bound tails off.

use serde::{Deserialize, Serialize};

/// A round has paid if it has closed this share of the node's gap: at the root, and elsewhere.
const WORTHWHILE_SHARE: [f64; 2] = [0.002, 0.03];
/// With no cutoff, the gap is taken to be this share of the bound.
const GUESSED_GAP: f64 = 0.1;
/// The root's rounds end after this many in a row that have not paid.
const ROOT_STALLS: u32 = 3;
/// Where solves are inexact, one round cannot show what cuts are worth. Rows times bounds, which are cheap there, then go on in
/// every node until so many have not paid.
const INEXACT_STALLS: u32 = 2;
/// A family that never pays is still asked at one node in this many.
const LONGEST_INTERVAL: u32 = 64;
/// Other workers hear what the rounds of a family have brought until this many are known.
const SHARED_PAYOFFS: u32 = 32;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Family {
    /// The cuts that the engine's host makes itself.
    Host,
    Hulls,
    Rlt,
    Rounding,
}

impl Family {
    const ALL: [Family; 4] = [Family::Host, Family::Hulls, Family::Rlt, Family::Rounding];

    /// The most rounds in the root, and in any other node.
    fn most_rounds(self) -> [usize; 2] {
        match self {
            Family::Host | Family::Rounding => [20, 1],
            Family::Hulls => [30, 1],
            Family::Rlt => [60, 5],
        }
    }
}

/// What a round of cuts has brought.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Payoff {
    family: Family,
    has_paid: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum NodeKind {
    Root,
    /// Idle workers wait for its children, so each round must pay as much as one below the root.
    AwaitedRoot,
    #[default]
    BelowRoot,
}

#[derive(Clone, Copy, Default)]
struct Backoff {
    /// The nodes from one try to the next, and those that are left until then.
    interval: u32,
    wait: u32,
    /// How many payoffs are known.
    payoffs: u32,
    /// Whether it has cut the last point off, and it is not yet known what that was worth.
    is_pending: bool,
}

#[derive(Default)]
pub(crate) struct Rounds {
    backoffs: [Backoff; 4],
    kind: NodeKind,
    round: usize,
    stalls: u32,
    /// Whether the bounds come from inexact solves, and so lag behind the cuts.
    is_inexact: bool,
    /// The bound at the last point, if the relaxation bounds a score.
    bound: Option<f64>,
    /// The payoffs that other workers could use, until they are taken.
    pub(crate) news: Vec<Payoff>,
}

impl Rounds {
    pub(crate) fn new(is_inexact: bool) -> Rounds {
        Rounds { is_inexact, ..Rounds::default() }
    }

    /// Takes note of a node's bound after a round, which is infinite if the node is pruned.
    pub(crate) fn note_bound(&mut self, (round, kind): (usize, NodeKind), bound: Option<f64>, cutoff: f64) {
        if round == 0 {
            self.stalls = 0;
            self.backoffs.iter_mut().for_each(|it| (it.wait, it.is_pending) = (it.wait.saturating_sub(1), false));
        }
        let has_paid = self.bound.zip(bound).is_none_or(|(before, now)| {
            let gap = if cutoff.is_finite() { cutoff - before } else { GUESSED_GAP * before.abs() };
            now - before > WORTHWHILE_SHARE[usize::from(kind != NodeKind::Root)] * gap
        });
        let best =
            bound.map(|now| self.bound.filter(|_| self.is_inexact && round > 0).map_or(now, |before| before.max(now)));
        (self.round, self.kind, self.bound) = (round, kind, best);
        if self.backoffs.iter().any(|backoff| backoff.is_pending) {
            self.stalls = if has_paid { 0 } else { self.stalls + 1 };
        }
        for family in Family::ALL {
            // Every series of rounds ends with one that does not pay, so only the first is held against a family.
            if std::mem::take(&mut self.backoffs[family as usize].is_pending) && (has_paid || round == 1) {
                self.learn(Payoff { family, has_paid });
            }
        }
    }

    pub(crate) fn is_due(&self, family: Family) -> bool {
        let [in_root, elsewhere] = family.most_rounds();
        match family {
            _ if self.kind == NodeKind::Root => self.round < in_root && self.stalls < ROOT_STALLS,
            Family::Rlt if self.is_inexact => self.round < in_root && self.stalls < INEXACT_STALLS,
            _ if self.kind == NodeKind::AwaitedRoot => self.round < in_root && self.stalls == 0,
            _ => self.round < elsewhere && self.stalls == 0 && self.backoffs[family as usize].wait == 0,
        }
    }

    /// Takes note of a family's round, and passes on whether it has cut the point off.
    pub(crate) fn note_round(&mut self, family: Family, is_cut: bool) -> bool {
        self.backoffs[family as usize].is_pending = is_cut;
        if !is_cut && self.round == 0 {
            self.learn(Payoff { family, has_paid: false });
        }
        is_cut
    }

    /// As `count`, for a payoff that is news to other workers. Each of them has its own rounds in the root.
    fn learn(&mut self, payoff: Payoff) {
        let is_news =
            self.kind == NodeKind::BelowRoot && self.backoffs[payoff.family as usize].payoffs < SHARED_PAYOFFS;
        self.news.extend(is_news.then_some(payoff));
        self.count(payoff);
    }

    pub(crate) fn count(&mut self, Payoff { family, has_paid }: Payoff) {
        let Backoff { interval, wait, payoffs, .. } = &mut self.backoffs[family as usize];
        *interval = if has_paid { *interval / 4 } else { (*interval + 1 + *interval / 4).min(LONGEST_INTERVAL) };
        (*wait, *payoffs) = (*interval, payoffs.saturating_add(1));
    }
}
