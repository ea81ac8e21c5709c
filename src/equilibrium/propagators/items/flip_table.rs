//! What a player is sure to gain by flipping some of the items that it has decided on.
//!
//! This is the knapsack dynamic program over the weight that the flips add. It looks only at a window around zero,
//! so it may miss a set of flips, but each gain that it holds is that of a real set.

const HALF: i32 = 128;
const SIZE: usize = 2 * HALF as usize;

/// For each added weight in grains, the best gain of flips that add at most so much.
#[derive(Clone)]
pub(super) struct FlipTable([f32; SIZE]);

impl FlipTable {
    pub(super) fn new() -> FlipTable {
        FlipTable(std::array::from_fn(|place| if place < HALF as usize { f32::NEG_INFINITY } else { 0.0 }))
    }

    pub(super) fn best(&self, grains: i32) -> f32 {
        usize::try_from(grains.min(HALF - 1) + HALF).map_or(f32::NEG_INFINITY, |place| self.0[place])
    }

    /// The least room in grains with which some flips gain more than the threshold, if the window has one.
    pub(super) fn room_to_beat(&self, threshold: f32) -> Option<i32> {
        let room = self.0[HALF as usize..].partition_point(|&gain| gain <= threshold) as i32;
        (room < HALF).then_some(room)
    }

    /// The flips of a set that gains most within the room, by their places among these.
    pub(super) fn best_set(flips: &[(i32, f32)], mut room: i32) -> Vec<usize> {
        let mut stages = vec![FlipTable::new()];
        for &(grains, gain) in flips {
            let mut next = stages[stages.len() - 1].clone();
            next.add(grains, gain);
            stages.push(next);
        }
        let mut is_chosen = |place: &usize| {
            let is_chosen = stages[place + 1].best(room) > stages[*place].best(room);
            room = if is_chosen { room.min(HALF - 1) - flips[*place].0 } else { room };
            is_chosen
        };
        (0..flips.len()).rev().filter(|place| is_chosen(place)).collect()
    }

    pub(super) fn add(&mut self, grains: i32, gain: f32) {
        let (old, shift) = (self.0, grains.unsigned_abs() as usize);
        let improve = |slot: &mut f32, candidate: f32| *slot = if candidate > *slot { candidate } else { *slot };
        if grains >= 0 {
            self.0[shift..].iter_mut().zip(&old).for_each(|(slot, rest)| improve(slot, rest + gain));
        } else {
            self.0.iter_mut().zip(&old[shift..]).for_each(|(slot, rest)| improve(slot, rest + gain));
            self.0[SIZE - shift..].iter_mut().for_each(|slot| improve(slot, old[SIZE - 1] + gain));
        }
    }
}
