//! The system's allocator hands every large plane back to the kernel, and faulting it in again costs a tenth of a run.
//! So mimalloc serves instead, but not on macOS. There it takes fixed thread-local slots, and crashes beside another
//! extension's copy, such as pyarrow's (microsoft/mimalloc#1327).

#[cfg(not(target_os = "macos"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Gives the system what a run has freed.
pub fn release_memory() {
    // SAFETY: it may be called at any time, and touches only free blocks.
    #[cfg(not(target_os = "macos"))]
    unsafe {
        libmimalloc_sys::mi_collect(true);
    }
}
