//! Memory that is read before it is written.

/// As `vec![0; len]`, but written at once.
///
/// A page that is read first faults again when it is written, and then stops every thread. In a
/// virtual machine that takes over three times as long as writing it first.
pub fn written_zeros<T: Copy + Default>(len: usize) -> Vec<T> {
    let mut zeros = vec![T::default(); len];
    let page = 4096 / size_of::<T>().clamp(1, 4096);
    zeros.iter_mut().step_by(page).for_each(|zero| *zero = std::hint::black_box(T::default()));
    zeros
}
