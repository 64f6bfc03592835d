//! How much memory there is, and whether a chain's solvers will fit. Only Linux tells without a
//! system library.

use std::cell::LazyCell;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use smc_core::Chain;
use smc_expr::Diagnostic;

/// The address space that each thread takes for its stack and its allocator.
const THREAD_BYTES: usize = 70 << 20;

/// The least that solving takes besides the chain, for each state and each transition.
const SOLVING_BYTES: (usize, usize) = (56, 4);

/// The most bytes that this process has had resident.
pub(crate) fn peak() -> Option<usize> {
    number(&read("/proc/self/status"), "VmHWM:", 1024)
}

/// The bytes that can still be had: without swapping, and within the limits of the process and its container.
pub(crate) fn available() -> Option<usize> {
    let (limits, status) = (read("/proc/self/limits"), LazyCell::new(|| read("/proc/self/status")));
    let within = |limit: &str, used: &str| {
        Some(number(&limits, limit, 1)?.saturating_sub(number(&status, used, 1024)?))
    };
    // Threads that have not allocated yet will, but the allocator does without where it must.
    let threads =
        || (std::thread::available_parallelism().map_or(1, usize::from) + 2) * THREAD_BYTES;
    let address_space =
        within("Max address space", "VmSize:").map(|left| left - threads().min(left / 2));
    let limits = [
        number(&read("/proc/meminfo"), "MemAvailable:", 1024),
        address_space,
        within("Max data size", "VmData:"),
    ];
    limits.into_iter().flatten().chain(container()).min()
}

/// The least limit of this process's control group and those above it, less what the process holds.
fn container() -> Option<usize> {
    let groups = read("/proc/self/cgroup");
    let own = groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or_default();
    let files = Path::new(own)
        .ancestors()
        .map(|group| Path::new("/sys/fs/cgroup").join(group).join("memory.max"));
    let files = files.chain(["/sys/fs/cgroup/memory/memory.limit_in_bytes".into()]);
    let limit = files.filter_map(|file| number(&read(file), "", 1)).min()?;
    Some(limit.saturating_sub(number(&read("/proc/self/status"), "VmRSS:", 1024)?))
}

/// The text of a file that the system makes up, or none. With room for it, it is made up only once.
fn read(file: impl AsRef<Path>) -> String {
    let mut text = String::with_capacity(4096);
    _ = File::open(file).and_then(|mut file| file.read_to_string(&mut text));
    text
}

/// The first number after `field` in a text, times `unit`.
fn number(text: &str, field: &str, unit: usize) -> Option<usize> {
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
