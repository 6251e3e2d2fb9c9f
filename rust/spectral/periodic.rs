//! Quick deconvolutions of a plane that wraps around, for use inside kernel estimation.

use pulp::Simd;

use crate::fft::{Complex, Fft, Spectrum, update_line};
use crate::image::differences::wrapped_row;
use crate::image::{Plane, Shape};
use crate::runtime::simd::indicator;
use crate::runtime::{Lanes, Progress, Result};
use crate::{vectorized, with_simd};

/// How the stiffness of the half-quadratic split rises: by `growth` each time, up to `limit`.
#[derive(Clone, Copy)]
pub struct Continuation {
    pub growth: f32,
    pub limit: f32,
}

pub struct Periodic {
    pub fft: Fft,
    /// Above zero, `l0` takes the plane for ink on paper of value zero, and each pixel with ink costs as much as this
    /// many gradients (after Pan et al. 2014).
    pub ink_cost: f32,
    /// The spectrum of the blurred plane.
    pub blurred: Spectrum,
    transfer: Spectrum,
    /// The response of `∇ᵀ∇`, down (within a line) and across (by line).
    laplacian: [Vec<f32>; 2],
}

impl Periodic {
    pub fn at_least(shape: Shape) -> Self {
        let fft = Fft::at_least(shape);
        let blank = || Spectrum::new(fft.spectrum_shape());
        let laplacian = fft.difference_responses().map(|responses| responses.iter().map(Complex::norm_sqr).collect());
        Self { blurred: blank(), transfer: blank(), laplacian, fft, ink_cost: 0.0 }
    }

    pub fn set_blurred(&mut self, blurred: &Plane) {
        self.fft.forward(blurred, &mut self.blurred);
    }

    pub fn set_kernel(&mut self, kernel: &Plane) {
        self.fft.transfer_into(kernel, &mut self.transfer);
    }

    /// Sets the blurred plane to the blur of `sharp`, once `correct` has seen each row, and copies it to `blurred`.
    pub fn reblur(&mut self, sharp: &Plane, blurred: &mut Plane, correct: impl Fn(usize, &mut [f32]) + Sync) {
        self.fft.load(sharp);
        self.fft.edit_lines(|line, values| update_line(values, self.transfer.row(line), |value, gain| value * gain));
        self.fft.edit_rows(blurred, |y, row, copy| {
            correct(y, row);
            copy.copy_from_slice(row);
        });
        self.fft.store_spectrum(&mut self.blurred);
    }

    /// Minimises `|W (K I - B)|² + weight |∇I|²`, where `emphasis` gives `|W|²` from the Laplacian's response.
    pub fn gaussian(&mut self, weight: f32, emphasis: impl Fn(f32) -> f32 + Sync) -> Plane {
        let Self { fft, blurred, transfer, laplacian: [down, across], .. } = self;
        let mut sharp = Plane::new(fft.shape());
        let solve = |line: usize, out: &mut [Complex]| {
            let (terms, across) = (blurred.row(line).iter().zip(transfer.row(line)).zip(&*down), across[line]);
            vectorized! {
                for (out, ((blurred, gain), down)) in out.iter_mut().zip(terms) {
                    let emphasis = emphasis(down + across);
                    *out = blurred * gain.conj() * (emphasis / (emphasis * gain.norm_sqr() + weight * (down + across)));
                }
            }
        };
        fft.inverse(solve, &mut sharp);
        sharp
    }

    /// Lowers `|K I - B|² + weight · (number of non-zero gradients)` from `sharp`, by half-quadratic splitting (Xu et
    /// al. 2011; Anger et al. 2019, Algorithm 2).
    pub fn l0(&mut self, sharp: &mut Plane, weight: f32, continuation: Continuation, progress: Progress) -> Result<()> {
        let Self { fft, blurred, transfer, laplacian: [down, across], .. } = self;
        let (mut stiffness, ink_cost) = (2.0 * weight, self.ink_cost);
        while stiffness < continuation.limit {
            fft.load_rows(|y, out| {
                with_simd!(|simd| pull_to_edges(simd, sharp, y, weight / stiffness, out));
                if ink_cost > 0.0 {
                    let (faintest, pairs) = ((weight / stiffness).sqrt(), out.iter_mut().zip(sharp.row(y)));
                    vectorized! { pairs.for_each(|(out, &ink)| *out += ink_cost * ink * indicator(ink > faintest)) }
                }
            });
            fft.edit_lines(|line, pulls| {
                let (terms, across) = (blurred.row(line).iter().zip(transfer.row(line)).zip(&*down), across[line] + ink_cost);
                vectorized! {
                    for (pull, ((blurred, gain), down)) in pulls.iter_mut().zip(terms) {
                        *pull = (blurred * gain.conj() + *pull * stiffness) * (1.0 / (gain.norm_sqr() + stiffness * (down + across)));
                    }
                }
            });
            fft.store(sharp);
            stiffness *= continuation.growth;
            progress.check()?;
        }
        Ok(())
    }
}

/// One row of `∇ᵀ` of those gradients whose squared length reaches `threshold`.
#[inline(always)]
fn pull_to_edges<S: Simd>(simd: S, sharp: &Plane, y: usize, threshold: f32, out: &mut [f32]) {
    let (cols, rows) = (sharp.cols, [wrapped_row(sharp, y, -1), sharp.row(y), wrapped_row(sharp, y, 1)]);
    let span = S::F32_LANES + 2;
    for x in (0..cols.saturating_sub(span)).step_by(S::F32_LANES).chain(cols.checked_sub(span)) {
        pull_at(simd, [&rows[0][x..][..span], &rows[1][x..][..span], &rows[2][x..][..span]], threshold)
            .store(&mut out[x + 1..]);
    }
    for x in (0..cols).step_by(if cols < span { 1 } else { cols - 1 }) {
        let (left, right) = (x.checked_sub(1).unwrap_or(cols - 1), if x + 1 < cols { x + 1 } else { 0 });
        let around = |row: usize| [rows[row][left], rows[row][x], rows[row][right]];
        out[x] = pull_at(pulp::Scalar, [&around(0), &around(1), &around(2)], threshold).values;
    }
}

/// The same for one register, from rows that start a pixel to its left.
#[inline(always)]
fn pull_at<S: Simd>(simd: S, [above, level, below]: [&[f32]; 3], threshold: f32) -> Lanes<S> {
    let (up, left, here) = (Lanes::load(simd, &above[1..]), Lanes::load(simd, level), Lanes::load(simd, &level[1..]));
    let (down, across) = (Lanes::load(simd, &below[1..]) - here, Lanes::load(simd, &level[2..]) - here);
    let from_above = (here - up).kept_if(square(here - up, Lanes::load(simd, &above[2..]) - up), threshold);
    let from_left = (here - left).kept_if(square(here - left, Lanes::load(simd, below) - left), threshold);
    from_above + from_left - (down + across).kept_if(square(down, across), threshold)
}

#[inline(always)]
fn square<S: Simd>(down: Lanes<S>, across: Lanes<S>) -> Lanes<S> {
    down * down + across * across
}
