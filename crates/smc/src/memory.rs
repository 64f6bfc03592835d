//! What the system says about memory. Only Linux tells without a system library.

/// The most bytes that this process has had resident.
pub(crate) fn peak_memory() -> Option<usize> {
    bytes("/proc/self/status", "VmHWM:")
}

/// The bytes that could be had without swapping.
pub(crate) fn available_memory() -> Option<usize> {
    let container = std::fs::read_to_string("/sys/fs/cgroup/memory.max")
        .ok()
        .and_then(|limit| limit.trim().parse().ok());
    bytes("/proc/meminfo", "MemAvailable:").into_iter().chain(container).min()
}

fn bytes(file: &str, field: &str) -> Option<usize> {
    let text = std::fs::read_to_string(file).ok()?;
    let kilobytes =
        text.lines().find_map(|line| line.strip_prefix(field))?.trim().strip_suffix("kB")?;
    kilobytes.trim().parse::<usize>().ok()?.checked_mul(1024)
}
