//! Planned two-dimensional transforms of real planes.
//!
//! A spectrum holds only the non-negative horizontal frequencies, one *line* of all vertical frequencies for each.
//! So the second pass runs on contiguous memory, and a pointwise step can work on a line while it is in the cache.

mod rows;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::f32::consts::TAU;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use rustfft::FftPlanner;
pub use rustfft::num_complex::Complex32 as Complex;

use crate::image::{Grid, Plane, Shape};
use rows::BLOCK;

/// Row `line` of the grid holds horizontal frequency `line`.
pub type Spectrum = Grid<Complex>;
type Plan = Arc<dyn rustfft::Fft<f32>>;

/// Values in one parallel task.
const TASK: usize = 1 << 13;

thread_local! {
    static PLANNER: RefCell<FftPlanner<f32>> = RefCell::new(FftPlanner::new());
    static SCRATCH: RefCell<Vec<Complex>> = const { RefCell::new(Vec::new()) };
}

/// Lends `work` a buffer of `length` values and the scratch space that the plans need.
fn with_scratch(length: usize, plans: &[Plan], work: impl FnOnce(&mut [Complex], &mut [Complex])) {
    let needed = plans.iter().map(|plan| plan.get_inplace_scratch_len()).max().unwrap_or(0);
    SCRATCH.with_borrow_mut(|scratch| {
        if scratch.len() < length + needed {
            scratch.resize(length + needed, Complex::ZERO);
        }
        let (buffer, rest) = scratch.split_at_mut(length);
        work(buffer, rest);
    });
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

/// The plans and work space for one size. Nothing is allocated after the first use.
pub struct Fft {
    shape: Shape,
    /// Forward and inverse.
    row_plans: [Plan; 2],
    line_plans: [Plan; 2],
    /// After the row pass: for each block of rows, for each line, the block's values.
    blocks: Vec<Complex>,
    lines: Spectrum,
}

impl Fft {
    /// For the smallest fast size that holds `least`.
    pub fn at_least(least: Shape) -> Self {
        let (rows, cols) = (fast_length(least.0), fast_length(least.1));
        let plans = |n| PLANNER.with_borrow_mut(|planner| [planner.plan_fft_forward(n), planner.plan_fft_inverse(n)]);
        let lines = Spectrum::new((cols / 2 + 1, rows));
        Self { shape: (rows, cols), row_plans: plans(cols), line_plans: plans(rows), blocks: lines.data.clone(), lines }
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn spectrum_shape(&self) -> Shape {
        self.lines.shape()
    }

    /// The response of a forward difference at each frequency: down (within a line) and across (by line).
    pub fn difference_responses(&self) -> [Vec<Complex>; 2] {
        let responses = |count: usize, period: usize| -> Vec<Complex> {
            (0..count).map(|index| Complex::cis(TAU * index as f32 / period as f32) - 1.0).collect()
        };
        [responses(self.shape.0, self.shape.0), responses(self.lines.rows, self.shape.1)]
    }

    /// The response of `∇ᵀ∇`.
    pub fn laplacian(&self) -> Plane {
        let [down, across] = self.difference_responses();
        Plane::from_fn(self.spectrum_shape(), |line, index| down[index].norm_sqr() + across[line].norm_sqr())
    }

    /// The spectrum of a plane, which is padded with zeros if it is smaller.
    pub fn spectrum(&mut self, plane: &Plane) -> Spectrum {
        let mut spectrum = Spectrum::new(self.spectrum_shape());
        self.forward(plane, &mut spectrum);
        spectrum
    }

    pub fn forward(&mut self, plane: &Plane, spectrum: &mut Spectrum) {
        self.transform_rows(plane);
        Self::each_group(spectrum, &self.line_plans, |first, group, scratch| {
            rows::gather_lines(&self.blocks, first, group, self.shape.0);
            self.line_plans[0].process_with_scratch(group, scratch);
        });
    }

    /// The transfer function of a kernel whose centre is at `(rows / 2, cols / 2)`.
    pub fn transfer(&mut self, kernel: &Plane) -> Spectrum {
        let (rows, cols) = self.shape;
        let mut wrapped = Plane::new(self.shape);
        for (y, x, tap) in kernel.indexed() {
            wrapped[((y + rows - kernel.rows / 2) % rows, (x + cols - kernel.cols / 2) % cols)] += tap;
        }
        self.spectrum(&wrapped)
    }

    /// The plane whose spectrum `fill` writes, line by line. A smaller `out` receives its top left corner.
    pub fn inverse(&mut self, fill: impl Fn(usize, &mut [Complex]) + Sync, out: &mut Plane) {
        self.invert_lines(false, fill);
        self.invert_rows(out);
    }

    /// Transforms `plane`, lets `modify` change each line, and transforms back, in place.
    pub fn filter(&mut self, plane: &mut Plane, modify: impl Fn(usize, &mut [Complex]) + Sync) {
        self.transform_rows(plane);
        self.invert_lines(true, modify);
        self.invert_rows(plane);
    }

    /// As `filter`, but `modify` may also change the same line of a second spectrum.
    pub fn filter_beside(
        &mut self,
        plane: &mut Plane,
        other: &mut Spectrum,
        modify: impl Fn(usize, &mut [Complex], &mut [Complex]) + Sync,
    ) {
        let others: Vec<Mutex<&mut [Complex]>> = other.data.chunks_mut(other.cols).map(Mutex::new).collect();
        self.filter(plane, |line, values| {
            modify(line, values, &mut others[line].lock().unwrap_or_else(PoisonError::into_inner))
        });
    }

    /// As `inverse`, but only the offsets up to `reach` either side of zero, with zero in the middle.
    pub fn inverse_around_zero(&mut self, fill: impl Fn(usize, &mut [Complex]) + Sync, reach: Shape) -> Plane {
        self.invert_lines(false, fill);
        let (rows, cols) = self.shape;
        let row_of = |y: usize| (y as isize - reach.0 as isize).rem_euclid(rows as isize) as usize;
        let mut blocks: Vec<Option<Vec<f32>>> = vec![None; rows / BLOCK];
        (0..=2 * reach.0).for_each(|y| blocks[row_of(y) / BLOCK] = Some(Vec::new()));
        for (index, block) in blocks.iter_mut().enumerate() {
            if let Some(block) = block {
                block.resize(BLOCK * cols, 0.0);
                rows::invert(&self.lines, index, &self.row_plans[1], block, cols);
            }
        }
        Plane::from_rows((2 * reach.0 + 1, 2 * reach.1 + 1), |y, out| {
            let row = blocks[row_of(y) / BLOCK]
                .iter()
                .flat_map(|block| block[row_of(y) % BLOCK * cols..][..cols].iter().cycle());
            out.iter_mut().zip(row.skip(cols - reach.1 % cols)).for_each(|(out, &value)| *out = value);
        })
    }

    fn transform_rows(&mut self, plane: &Plane) {
        assert!(plane.rows <= self.shape.0 && plane.cols <= self.shape.1);
        let size = BLOCK * self.lines.rows;
        let blocks = self.blocks.par_chunks_mut(size).with_min_len(TASK.div_ceil(size));
        blocks.enumerate().for_each(|(index, block)| rows::transform(plane, index, &self.row_plans[0], block));
    }

    fn invert_lines(&mut self, from_rows: bool, modify: impl Fn(usize, &mut [Complex]) + Sync) {
        Self::each_group(&mut self.lines, &self.line_plans, |first, group, scratch| {
            if from_rows {
                rows::gather_lines(&self.blocks, first, group, self.shape.0);
                self.line_plans[0].process_with_scratch(group, scratch);
            }
            group.chunks_mut(self.shape.0).enumerate().for_each(|(index, line)| modify(first + index, line));
            self.line_plans[1].process_with_scratch(group, scratch);
        });
    }

    fn invert_rows(&self, out: &mut Plane) {
        assert!(out.rows <= self.shape.0 && out.cols <= self.shape.1);
        let cols = out.cols;
        let blocks = out.data.par_chunks_mut(BLOCK * cols).with_min_len((2 * TASK).div_ceil(BLOCK * cols));
        blocks.enumerate().for_each(|(index, block)| rows::invert(&self.lines, index, &self.row_plans[1], block, cols));
    }

    /// Runs `work` on groups of a few lines, with the first one's number and scratch space.
    fn each_group(
        spectrum: &mut Spectrum,
        plans: &[Plan],
        work: impl Fn(usize, &mut [Complex], &mut [Complex]) + Sync,
    ) {
        const LINES: usize = 4;
        let size = LINES * spectrum.cols;
        let groups = spectrum.data.par_chunks_mut(size).with_min_len(TASK.div_ceil(size));
        groups
            .enumerate()
            .for_each(|(index, group)| with_scratch(0, plans, |_, scratch| work(index * LINES, group, scratch)));
    }
}

/// `out[i] = combine(out[i], other[i])` over one line.
#[inline(always)]
pub fn update_line<T: Copy>(out: &mut [Complex], other: &[T], combine: impl Fn(Complex, T) -> Complex) {
    crate::vectorized! { out.iter_mut().zip(other).for_each(|(out, &other)| *out = combine(*out, other)) }
}
