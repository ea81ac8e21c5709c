//! The rules that split a node. Each passes once it has nothing left to branch on.

pub(super) mod activity;
pub(super) mod done_choice;
pub(super) mod doubt;
pub(super) mod guided;
pub(super) mod in_turn;
pub(super) mod item_by_item;
pub(super) mod ladder;
pub(super) mod listing;
pub(super) mod probing;
pub(super) mod refuted;
pub(super) mod splits;
pub(super) mod supplies;
pub(super) mod telling;
pub(super) mod totals_first;
