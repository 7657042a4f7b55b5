//! Allocates the large arrays.

use super::free::free_bytes;
use crate::error::{Result, require_memory};
use crate::watch::Watch;

/// An empty vector with room for `len` items, or an error where the system has no such memory.
pub(crate) fn with_room<T>(len: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    require_memory!(
        items.try_reserve_exact(len).is_ok(),
        ": {} MB could not be allocated",
        len.saturating_mul(size_of::<T>()) >> 20
    );
    prefer_huge_pages(&mut items);
    Ok(items)
}

/// An error unless this many `bytes` can be taken and written to, with some to spare. A system may grant more than it has,
/// and then end the process that uses it.
pub(crate) fn check_room(bytes: usize) -> Result<()> {
    const SPARE: usize = 64 << 20;
    if bytes > SPARE / 16 {
        drop(with_room::<u8>(bytes + SPARE)?);
        let free = free_bytes();
        require_memory!(
            bytes + SPARE / 4 <= free,
            ": {} MB are needed, and {} are free",
            bytes >> 20,
            free >> 20
        );
    }
    Ok(())
}

/// `len` copies of `item`, or an error where the system has no such memory.
pub(crate) fn filled<T: Clone>(item: T, len: usize) -> Result<Vec<T>> {
    let mut items = with_room(len)?;
    items.resize(len, item);
    Ok(items)
}

/// `len` zeros. Writing gigabytes takes long, so `watch` can stop it.
pub(crate) fn zeros(len: usize, watch: &Watch) -> Result<Vec<f64>> {
    const PIECE: usize = 1 << 20;
    let mut items = with_room(len)?;
    while len - items.len() > PIECE {
        watch.check()?;
        items.resize(items.len() + PIECE, 0.0);
    }
    items.resize(len, 0.0);
    Ok(items)
}

/// The blocks of `items` that are not all zero, each with its start.
///
/// The system gives a zeroed array a page only once that is written. An array over all vertices, of which a process
/// writes only its own and their ghosts, therefore takes only their memory, provided that copies skip the rest.
pub(crate) fn written_blocks(items: &[u16]) -> impl Iterator<Item = (usize, &[u16])> {
    const BLOCK: usize = 1 << 10;
    (0..)
        .step_by(BLOCK)
        .zip(items.chunks(BLOCK))
        .filter(|(_, block)| block.iter().fold(0, |any, item| any | item) != 0)
}

/// Rows are read in a random order, and with small pages most of those reads would miss the TLB too.
#[cfg(target_os = "linux")]
fn prefer_huge_pages<T>(items: &mut Vec<T>) {
    const HUGE_PAGE: usize = 1 << 21;
    let (start, bytes) = (items.as_mut_ptr().cast::<u8>(), items.capacity() * size_of::<T>());
    let skipped = start.align_offset(HUGE_PAGE);
    let len = bytes.saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if len > 0 {
        // SAFETY: the range lies within the vector's allocation, and this advice changes no content. If it is
        // refused, the pages stay small.
        unsafe { libc::madvise(start.wrapping_add(skipped).cast(), len, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_: &mut Vec<T>) {}
