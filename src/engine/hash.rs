//! The hash behind the ids of nodes, rows and cuts, which is the same in every process and run.

/// One step of a 64-bit hash, with the finalizer of SplitMix64.
pub(crate) fn mix(hash: u64, value: u64) -> u64 {
    let mut bits = hash.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(value).wrapping_add(1);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}
