//! What the tests of every module need.

use super::{Plane, Shape};
use crate::runtime::Random;

pub fn random_plane((rows, cols): Shape, seed: u64) -> Plane {
    let mut random = Random::new(seed);
    Plane { rows, cols, data: (0..rows * cols).map(|_| random.fraction()).collect() }
}

/// Sparse, so that its rows fall into several runs of taps.
pub fn random_kernel(shape: Shape, seed: u64) -> Plane {
    let mut kernel = random_plane(shape, seed).map(|value| (value - 0.6).max(0.0));
    kernel.data[0] += 0.1;
    kernel.scale(1.0 / kernel.sum() as f32);
    kernel
}

#[track_caller]
pub fn assert_close(a: &Plane, b: &Plane, tolerance: f32) {
    assert_eq!(a.shape(), b.shape());
    for (y, x, value) in a.indexed() {
        assert!((value - b[(y, x)]).abs() <= tolerance, "{value} is not {} at {y}, {x}", b[(y, x)]);
    }
}
