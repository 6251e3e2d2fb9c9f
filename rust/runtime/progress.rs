//! Progress out, cancellation in.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Error, Result};

/// Shared by a run and the thread that watches it.
#[derive(Default)]
pub struct Control {
    cancelled: AtomicBool,
    state: Mutex<(f32, &'static str)>,
}

impl Control {
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// The fraction done, which only rises, and the name of the stage.
    pub fn state(&self) -> (f32, &'static str) {
        self.state.lock().map_or((0.0, ""), |state| *state)
    }

    pub fn progress(&self) -> Progress<'_> {
        Progress { control: self, start: 0.0, length: 1.0, stage: "" }
    }
}

/// One task's share of a run.
#[derive(Clone, Copy)]
pub struct Progress<'a> {
    control: &'a Control,
    start: f32,
    length: f32,
    stage: &'static str,
}

impl Progress<'_> {
    pub fn stage(self, stage: &'static str) -> Self {
        Self { stage, ..self }
    }

    /// The share between two fractions of this one.
    pub fn part(self, from: f32, to: f32) -> Self {
        Self { start: self.start + from * self.length, length: (to - from) * self.length, ..self }
    }

    /// One of `count` equal shares.
    pub fn nth(self, index: usize, count: usize) -> Self {
        self.part(index as f32 / count as f32, (index + 1) as f32 / count as f32)
    }

    /// Fails if the run has been cancelled.
    pub fn check(self) -> Result<()> {
        if self.control.cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Notes that `done` of `count` steps are done, and fails if the run has been cancelled.
    pub fn report(self, done: usize, count: usize) -> Result<()> {
        let fraction = self.start + self.length * (done as f32 / count.max(1) as f32).min(1.0);
        if let Ok(mut state) = self.control.state.lock()
            && fraction >= state.0
        {
            *state = (fraction.min(1.0), self.stage);
        }
        self.check()
    }
}
