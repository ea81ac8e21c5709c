//! How much memory this process holds.

/// The first word after this label in what the system tells about the process.
pub(crate) fn process_status(label: &str) -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next().map(str::to_owned)
}

/// The resident memory in MiB, where the system tells it.
pub(super) fn resident_mib() -> Option<u64> {
    Some(process_status("VmRSS:")?.parse::<u64>().ok()? >> 10)
}

pub(crate) fn exceeds(limit: Option<u64>) -> bool {
    limit.is_some_and(|limit| resident_mib().is_some_and(|resident| resident >= limit))
}
