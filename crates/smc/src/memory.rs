//! How much memory there is, and whether a chain's solvers will fit. Only Linux tells without a
//! system library.

use std::fs::read_to_string;
use std::path::Path;

use smc_core::Chain;
use smc_expr::Diagnostic;

/// The address space that each thread takes for its stack and its allocator.
const THREAD_BYTES: usize = 70 << 20;

/// The least that solving takes besides the chain, for each state and each transition.
const SOLVING_BYTES: (usize, usize) = (56, 4);

/// The most bytes that this process has had resident.
pub(crate) fn peak() -> Option<usize> {
    number("/proc/self/status", "VmHWM:", 1024)
}

/// The bytes that can still be had: without swapping, and within the limits of the process and its container.
pub(crate) fn available() -> Option<usize> {
    let within = |limit: &str, used: &str| {
        Some(number("/proc/self/limits", limit, 1)?.saturating_sub(number(
            "/proc/self/status",
            used,
            1024,
        )?))
    };
    // Threads that have not allocated yet will, but the allocator does without where it must.
    let threads = (std::thread::available_parallelism().map_or(1, usize::from) + 2) * THREAD_BYTES;
    let address_space =
        within("Max address space", "VmSize:").map(|left| left - threads.min(left / 2));
    let limits = [
        number("/proc/meminfo", "MemAvailable:", 1024),
        address_space,
        within("Max data size", "VmData:"),
    ];
    limits.into_iter().flatten().chain(container()).min()
}

/// The least limit of this process's control group and those above it, less what the process holds.
fn container() -> Option<usize> {
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let own = groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or_default();
    let files = Path::new(own)
        .ancestors()
        .map(|group| Path::new("/sys/fs/cgroup").join(group).join("memory.max"));
    let files = files.chain(["/sys/fs/cgroup/memory/memory.limit_in_bytes".into()]);
    let limit = files.filter_map(|file| number(file, "", 1)).min()?;
    Some(limit.saturating_sub(number("/proc/self/status", "VmRSS:", 1024)?))
}

/// The first number after `field` in a file, times `unit`.
fn number(file: impl AsRef<Path>, field: &str, unit: usize) -> Option<usize> {
    let text = read_to_string(file).ok()?;
    let word = text.lines().find_map(|line| line.strip_prefix(field))?.split_whitespace().next()?;
    word.parse::<usize>().ok()?.checked_mul(unit)
}

/// Fails if there is too little memory left to solve `chain`.
pub(crate) fn check_room_to_solve(name: &str, chain: &Chain) -> Result<(), Diagnostic> {
    let needed = SOLVING_BYTES.0 * chain.states() + SOLVING_BYTES.1 * chain.graph().transitions();
    // Asking takes longer than solving a small chain.
    let Some(left) = (needed >> 20 > 0).then(available).flatten().filter(|&left| left < needed)
    else {
        return Ok(());
    };
    let message = format!(
        "solving this chain needs at least {} MB more memory, and {} MB are left",
        needed >> 20,
        left >> 20
    );
    Err(Diagnostic::in_file(name, message)
        .with_help("raise the limit on memory, or make the model smaller")
        .into_limit())
}
