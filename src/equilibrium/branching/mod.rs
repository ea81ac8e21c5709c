//! The rules that split a node. Each passes once it has nothing left to branch on.

pub(super) mod best_totals;
pub(super) mod branch_and_cut;
pub(super) mod domain_width;
pub(super) mod done_choice;
pub(super) mod enumeration;
pub(super) mod in_turn;
pub(super) mod item_by_item;
pub(super) mod item_probing;
pub(super) mod ladder;
pub(super) mod pattern_count;
pub(super) mod splits;
pub(super) mod totals_first;
