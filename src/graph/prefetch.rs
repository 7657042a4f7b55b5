//! Asks the processor for memory that will be read soon.

use std::ops::Range;

use super::Graph;

const CACHE_LINE: usize = 64;
/// The hardware follows a longer run by itself.
const MOST_BYTES: usize = 8 * CACHE_LINE;
/// This many neighbours, with their weights, stay in the first-level cache.
const CACHED_TARGETS: usize = 2048;

/// Prefetches a graph's rows. It has the arrays' addresses at hand, which a hot loop would otherwise look up each time.
pub(crate) struct Prefetcher<'a> {
    graph: &'a Graph,
    offsets: *const u32,
    targets: *const u32,
    weights: Option<*const f64>,
    /// The length of every row, if they are alike, have no weights and fit a line. Otherwise 0.
    short_rows: usize,
}

impl Graph {
    /// A prefetcher, unless the graph is too small to need one.
    #[inline(always)]
    pub(crate) fn prefetcher(&self) -> Option<Prefetcher<'_>> {
        let is_short =
            self.regular && !self.is_weighted() && self.max_degree * size_of::<u32>() <= CACHE_LINE;
        (self.targets.len() > CACHED_TARGETS).then(|| Prefetcher {
            graph: self,
            offsets: self.offsets.as_ptr().wrapping_sub(self.held.start),
            targets: self.targets.as_ptr(),
            weights: self.weights().map(<[f64]>::as_ptr),
            short_rows: if is_short { self.max_degree } else { 0 },
        })
    }
}

impl Prefetcher<'_> {
    /// Prefetches the neighbours and weights of `vertex`, and what it takes to find those of a `later` one.
    #[inline(always)]
    pub fn prefetch(&self, vertex: usize, later: usize) {
        if self.short_rows > 0 {
            let row = self.targets.wrapping_add((vertex - self.graph.held.start) * self.short_rows);
            prefetch(row);
            return prefetch(row.wrapping_add(self.short_rows - 1));
        }
        if !self.graph.regular {
            prefetch(self.offsets.wrapping_add(later));
        }
        let span = self.graph.span(vertex);
        prefetch_range(self.targets, span.clone());
        if let Some(weights) = self.weights {
            prefetch_range(weights, span);
        }
    }
}

#[inline(always)]
fn prefetch_range<T>(items: *const T, range: Range<usize>) {
    let start = items.wrapping_add(range.start).cast::<u8>();
    let last = (range.len() * size_of::<T>()).min(MOST_BYTES).saturating_sub(1);
    prefetch(start);
    prefetch(start.wrapping_add(last));
    let mut offset = CACHE_LINE;
    while offset < last {
        prefetch(start.wrapping_add(offset));
        offset += CACHE_LINE;
    }
}

/// Prefetches the cache line at `address`, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch neither faults nor changes memory.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: `prfm` is a hint of the base instruction set. It neither faults nor changes memory.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}
