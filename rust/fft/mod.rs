//! Planned two-dimensional transforms of real planes.
//!
//! A spectrum holds only the non-negative horizontal frequencies, one *line* of all vertical frequencies for each.
//! Memory is slower than the arithmetic, so a solver's pointwise steps run inside the two passes, on a few rows or
//! lines while they are in the cache.

mod lines;
mod passes;
mod plans;
mod rows;
#[cfg(test)]
mod tests;

use std::f32::consts::TAU;

pub use rustfft::num_complex::Complex32 as Complex;

use crate::image::{Grid, Plane, Shape};
use crate::runtime::check_room;
use plans::{Plans, fast_length};
use rows::BLOCK;

/// Row `line` of the grid holds horizontal frequency `line`.
pub type Spectrum = Grid<Complex>;

/// The plans and work space for one size.
pub struct Fft {
    shape: Shape,
    row_plans: Plans,
    line_plans: Plans,
    /// A plane between the two passes: for each block of rows, for each line, the block's values.
    blocks: Vec<Complex>,
}

impl Fft {
    /// For the smallest fast size that holds `least`.
    pub fn at_least(least: Shape) -> Self {
        let (rows, cols) = (fast_length(least.0), fast_length(least.1));
        check_room::<Complex>((cols / 2 + 1) * rows);
        let blocks = vec![Complex::ZERO; (cols / 2 + 1) * rows];
        Self { shape: (rows, cols), row_plans: Plans::new(cols), line_plans: Plans::new(rows), blocks }
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn spectrum_shape(&self) -> Shape {
        (self.shape.1 / 2 + 1, self.shape.0)
    }

    /// The response of a forward difference at each frequency: down (within a line) and across (by line).
    pub fn difference_responses(&self) -> [Vec<Complex>; 2] {
        let responses = |count: usize, period: usize| -> Vec<Complex> {
            (0..count).map(|index| Complex::cis(TAU * index as f32 / period as f32) - 1.0).collect()
        };
        [responses(self.shape.0, self.shape.0), responses(self.spectrum_shape().0, self.shape.1)]
    }

    /// The response of `∇ᵀ∇`.
    pub fn laplacian(&self) -> Plane {
        let [down, across] = self.difference_responses();
        let down: Vec<f32> = down.iter().map(Complex::norm_sqr).collect();
        Plane::from_rows(self.spectrum_shape(), |line, out| {
            out.iter_mut().zip(&down).for_each(|(out, down)| *out = down + across[line].norm_sqr());
        })
    }

    /// The spectrum of a plane, which is padded with zeros if it is smaller.
    pub fn spectrum(&mut self, plane: &Plane) -> Spectrum {
        let mut spectrum = Spectrum::new(self.spectrum_shape());
        self.forward(plane, &mut spectrum);
        spectrum
    }

    pub fn forward(&mut self, plane: &Plane, spectrum: &mut Spectrum) {
        self.load(plane);
        self.store_spectrum(spectrum);
    }

    /// The transfer function of a kernel whose centre is at `(rows / 2, cols / 2)`.
    pub fn transfer(&mut self, kernel: &Plane) -> Spectrum {
        let mut spectrum = Spectrum::new(self.spectrum_shape());
        self.transfer_into(kernel, &mut spectrum);
        spectrum
    }

    pub fn transfer_into(&mut self, kernel: &Plane, spectrum: &mut Spectrum) {
        let (rows, cols) = self.shape;
        self.load_rows(|y, out| {
            out.fill(0.0);
            for row in ((y + kernel.rows / 2) % rows..kernel.rows).step_by(rows) {
                kernel.row(row).iter().enumerate().for_each(|(x, tap)| out[(x + cols - kernel.cols / 2) % cols] += tap);
            }
        });
        self.store_spectrum(spectrum);
    }

    /// The plane whose spectrum `fill` writes, line by line. A smaller `out` receives its top left corner.
    pub fn inverse(&mut self, fill: impl Fn(usize, &mut [Complex]) + Sync, out: &mut Plane) {
        self.fill_lines(fill);
        self.store(out);
    }

    /// Transforms `plane`, lets `modify` change each line, and transforms back, in place.
    pub fn filter(&mut self, plane: &mut Plane, modify: impl Fn(usize, &mut [Complex]) + Sync) {
        self.load(plane);
        self.edit_lines(modify);
        self.store(plane);
    }

    /// As `inverse`, but only the offsets up to `reach` either side of zero, with zero in the middle.
    pub fn inverse_around_zero(&mut self, fill: impl Fn(usize, &mut [Complex]) + Sync, reach: Shape) -> Plane {
        self.fill_lines(fill);
        let (rows, cols) = self.shape;
        let (mut out, mut block, mut held) =
            (Plane::new((2 * reach.0 + 1, 2 * reach.1 + 1)), vec![0.0; BLOCK * cols], usize::MAX);
        for y in 0..out.rows {
            let row = (y as isize - reach.0 as isize).rem_euclid(rows as isize) as usize;
            if std::mem::replace(&mut held, row / BLOCK) != row / BLOCK {
                let source = &self.blocks[held * self.block_length()..][..self.block_length()];
                rows::invert(source, &self.row_plans, rows, &mut block, cols);
            }
            let values = block[row % BLOCK * cols..][..cols].iter().cycle().skip(cols - reach.1 % cols);
            out.row_mut(y).iter_mut().zip(values).for_each(|(out, &value)| *out = value);
        }
        out
    }
}

/// `out[i] = combine(out[i], other[i])` over one line.
#[inline(always)]
pub fn update_line<T: Copy>(out: &mut [Complex], other: &[T], combine: impl Fn(Complex, T) -> Complex) {
    crate::vectorized! { out.iter_mut().zip(other).for_each(|(out, &other)| *out = combine(*out, other)) }
}
