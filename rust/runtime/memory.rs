//! Where memory comes from, and how a run ends when there is none.
//!
//! The system's allocator hands every large plane back to the kernel, and faulting it in again costs a tenth of a run.
//! So mimalloc serves instead, with two exceptions. On macOS it takes fixed thread-local slots, and crashes beside
//! another extension's copy, such as pyarrow's (microsoft/mimalloc#1327). And under `ulimit -v` the gigabyte of addresses
//! that it reserves would leave too few for Python.

/// A block of this many bytes is checked before it is taken, and must leave the second for smaller ones and for other
/// threads.
const LARGE: usize = 64 << 10;
const SPARE: usize = 48 << 20;

/// What a run unwinds with.
pub struct OutOfMemory;

/// Whether `ulimit` bounds the process's memory, so that an allocation can fail.
pub fn is_memory_limited() -> bool {
    #[cfg(unix)]
    return [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().any(|resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the call only writes to `limit`.
        unsafe { libc::getrlimit(resource, &raw mut limit) };
        limit.rlim_cur != libc::RLIM_INFINITY
    });
    #[cfg(not(unix))]
    false
}

/// Ends the run unless so many values can be allocated. A failed allocation would abort the process instead.
pub fn check_room<T>(count: usize) {
    let bytes = count.saturating_mul(size_of::<T>());
    if bytes >= LARGE && rayon::current_thread_index().is_some() && is_memory_limited() {
        let mut probe = Vec::<u8>::new();
        if probe.try_reserve_exact(bytes.saturating_add(SPARE)).is_err() {
            std::panic::resume_unwind(Box::new(OutOfMemory));
        }
        std::hint::black_box(probe);
    }
}

/// Gives the system what a run has freed.
pub fn release_memory() {
    #[cfg(not(target_os = "macos"))]
    if *allocator::USES_MIMALLOC {
        // SAFETY: it may be called at any time, and touches only free blocks.
        unsafe { libmimalloc_sys::mi_collect(true) };
    }
}

#[cfg(not(target_os = "macos"))]
mod allocator {
    use std::alloc::{GlobalAlloc, Layout, System};
    use std::sync::LazyLock;

    /// `mi_option_purge_delay`, which the crate does not name, and its value in milliseconds. By default free memory goes
    /// back to the system every second, and the next tile faults it in again. Here it goes back when a run ends.
    const PURGE_DELAY: (libmimalloc_sys::mi_option_t, std::ffi::c_long) = (15, 60_000);

    pub static USES_MIMALLOC: LazyLock<bool> = LazyLock::new(|| {
        // SAFETY: it only stores the value, and no block has been taken yet.
        unsafe { libmimalloc_sys::mi_option_set_default(PURGE_DELAY.0, PURGE_DELAY.1) };
        !super::is_memory_limited()
    });

    struct Chosen;

    #[global_allocator]
    static ALLOCATOR: Chosen = Chosen;

    fn chosen() -> &'static dyn GlobalAlloc {
        if *USES_MIMALLOC { &mimalloc::MiMalloc } else { &System }
    }

    // SAFETY: the choice is made once, without allocating, so every call goes unchanged to the same allocator.
    unsafe impl GlobalAlloc for Chosen {
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            unsafe { chosen().alloc(layout) }
        }

        unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
            unsafe { chosen().alloc_zeroed(layout) }
        }

        unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
            unsafe { chosen().realloc(block, layout, size) }
        }

        unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
            unsafe { chosen().dealloc(block, layout) }
        }
    }
}
