//! What the system allows this process. Only Linux tells without a system library.

use std::fs::File;
use std::io::Read;

pub(crate) struct Limits(String);

impl Limits {
    pub(crate) fn read() -> Self {
        let mut text = String::with_capacity(4096);
        _ = File::open("/proc/self/limits").and_then(|mut file| file.read_to_string(&mut text));
        Self(text)
    }

    /// Whether an allocation may fail.
    pub(crate) fn bound_memory(&self) -> bool {
        self.of("Max address space").or(self.of("Max data size")).is_some()
    }

    /// The bytes of the main thread's stack.
    pub(crate) fn stack(&self) -> Option<usize> {
        self.of("Max stack size")
    }

    fn of(&self, name: &str) -> Option<usize> {
        let values = self.0.lines().find_map(|line| line.strip_prefix(name))?;
        values.split_whitespace().next()?.parse().ok()
    }
}
