//! One-dimensional transforms, and the buffers that they work in.

use std::cell::RefCell;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::Complex;
use super::rows::BLOCK;

thread_local! {
    static PLANNER: RefCell<FftPlanner<f32>> = RefCell::new(FftPlanner::new());
    static SPARE: RefCell<Vec<Vec<Complex>>> = const { RefCell::new(Vec::new()) };
}

/// Lends `work` a buffer of `length` stale values, which starts on a cache line.
pub fn with_buffer<T>(length: usize, work: impl FnOnce(&mut [Complex]) -> T) -> T {
    let mut buffer = SPARE.with_borrow_mut(Vec::pop).unwrap_or_default();
    buffer.resize(buffer.len().max(length + BLOCK), Complex::ZERO);
    let start = (buffer.as_ptr().addr() / size_of::<Complex>()).wrapping_neg() % BLOCK;
    let result = work(&mut buffer[start..][..length]);
    SPARE.with_borrow_mut(|spare| spare.push(buffer));
    result
}

/// The least length from `length` on that transforms quickly.
pub fn fast_length(length: usize) -> usize {
    let friendly = |mut n: usize| {
        for factor in [2, 3] {
            while n.is_multiple_of(factor) {
                n /= factor;
            }
        }
        matches!(n, 1 | 5 | 7 | 25)
    };
    (length.max(1).div_ceil(BLOCK)..).find(|&blocks| friendly(blocks)).map_or(length, |blocks| blocks * BLOCK)
}

/// Both take any number of sequences, end to end. Neither scales them.
pub struct Plans {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
}

impl Plans {
    pub fn new(length: usize) -> Self {
        PLANNER.with_borrow_mut(|planner| Self {
            forward: planner.plan_fft_forward(length),
            inverse: planner.plan_fft_inverse(length),
        })
    }

    pub fn length(&self) -> usize {
        self.forward.len()
    }

    pub fn forward(&self, values: &mut [Complex]) {
        with_buffer(self.forward.get_inplace_scratch_len(), |scratch| {
            self.forward.process_with_scratch(values, scratch)
        });
    }

    pub fn inverse(&self, values: &mut [Complex]) {
        with_buffer(self.inverse.get_inplace_scratch_len(), |scratch| {
            self.inverse.process_with_scratch(values, scratch)
        });
    }
}
