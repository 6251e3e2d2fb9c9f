//! What every run needs from the machine: threads, vector instructions, random numbers and a way to stop.

mod lanes;
mod memory;
mod progress;
mod random;
pub mod simd;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

pub use lanes::Lanes;
pub use memory::{OutOfMemory, check_room, is_memory_limited, release_memory};
pub use progress::{Control, Progress};
pub use random::Random;

/// Why a run ended early.
#[derive(Debug, Clone, PartialEq)]
pub enum Error {
    /// The caller asked for it, or a caller's own function failed.
    Cancelled,
    /// The input cannot be worked on; the text names the cause.
    Invalid(String),
    OutOfMemory,
}

pub type Result<T> = std::result::Result<T, Error>;

/// How much time a run may trade for quality.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Default)]
pub enum Quality {
    Fast,
    #[default]
    Balanced,
    Best,
}

impl Quality {
    /// The one of three settings that belongs to this quality.
    pub fn pick<T>(self, fast: T, balanced: T, best: T) -> T {
        match self {
            Self::Fast => fast,
            Self::Balanced => balanced,
            Self::Best => best,
        }
    }
}

/// Does some work on threads of its own, which have all ended on return. So a forked child never waits for a thread that
/// it did not inherit, as it would with rayon's global pool, and the memory that they held can be released.
pub fn on_threads<T: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let (cores, mut started) = (std::thread::available_parallelism().map_or(1, usize::from), Vec::new());
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.map_or(cores, |wanted| wanted.min(4 * cores)))
        .spawn_handler(|thread| std::thread::Builder::new().spawn(|| thread.run()).map(|own| started.push(own)))
        .build()
        .map_err(|error| match is_memory_limited() {
            true => Error::OutOfMemory,
            false => Error::Invalid(format!("threads: they could not be started ({error})")),
        });
    let outcome = catch_unwind(AssertUnwindSafe(|| pool?.install(work)));
    started.into_iter().for_each(|thread| drop(thread.join()));
    outcome.unwrap_or_else(|cause| resume_unwind(cause))
}
