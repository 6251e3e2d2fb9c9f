//! Quick deconvolutions of a plane that wraps around, for use inside kernel estimation.

use crate::fft::{Complex, Fft, Spectrum, update_line};
use crate::image::differences::{across, add_across_adjoint, subtract, wrapped_row};
use crate::image::{Plane, Shape};
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Result};
use crate::vectorized;

/// How the stiffness of the half-quadratic split rises: by `growth` each time, up to `limit`.
#[derive(Clone, Copy)]
pub struct Continuation {
    pub growth: f32,
    pub limit: f32,
}

pub struct Periodic {
    pub fft: Fft,
    /// The response of `∇ᵀ∇`.
    pub laplacian: Plane,
    /// The spectrum of the blurred plane.
    pub blurred: Spectrum,
    transfer: Spectrum,
    /// `conj(K) B` and `|K|²`.
    numerator: Spectrum,
    power: Plane,
    pull: Plane,
}

impl Periodic {
    pub fn at_least(shape: Shape) -> Self {
        let fft = Fft::at_least(shape);
        let blank = || Spectrum::new(fft.spectrum_shape());
        let (power, pull) = (Plane::new(fft.spectrum_shape()), Plane::new(fft.shape()));
        Self { laplacian: fft.laplacian(), blurred: blank(), transfer: blank(), numerator: blank(), power, pull, fft }
    }

    pub fn set_blurred(&mut self, blurred: &Plane) {
        self.fft.forward(blurred, &mut self.blurred);
    }

    /// Call this after `set_blurred`.
    pub fn set_kernel(&mut self, kernel: &Plane) {
        self.transfer = self.fft.transfer(kernel);
        self.power.update(&self.transfer, |_, gain| gain.norm_sqr());
        self.numerator.update_rows(|line, out| {
            vectorized! {
                for ((out, blurred), gain) in out.iter_mut().zip(self.blurred.row(line)).zip(self.transfer.row(line)) {
                    *out = blurred * gain.conj();
                }
            }
        });
    }

    pub fn blur(&mut self, sharp: &Plane) -> Plane {
        let mut blurred = sharp.clone();
        self.fft.filter(&mut blurred, |line, values| {
            update_line(values, self.transfer.row(line), |value, gain| value * gain)
        });
        blurred
    }

    /// Minimises `|W (K I - B)|² + weight |∇I|²`, where `emphasis` gives `|W|²` from the Laplacian's response.
    pub fn gaussian(&mut self, weight: f32, emphasis: impl Fn(f32) -> f32 + Sync) -> Plane {
        let mut sharp = Plane::new(self.fft.shape());
        let solve = |line: usize, out: &mut [Complex]| {
            vectorized! {
                let terms = self.numerator.row(line).iter().zip(self.power.row(line)).zip(self.laplacian.row(line));
                for (out, ((numerator, power), &laplacian)) in out.iter_mut().zip(terms) {
                    *out = numerator * (emphasis(laplacian) / (emphasis(laplacian) * power + weight * laplacian));
                }
            }
        };
        self.fft.inverse(solve, &mut sharp);
        sharp
    }

    /// Lowers `|K I - B|² + weight · (number of non-zero gradients)` from `sharp`, by half-quadratic splitting (Xu et
    /// al. 2011; Anger et al. 2019, Algorithm 2).
    pub fn l0(&mut self, sharp: &mut Plane, weight: f32, continuation: Continuation, progress: Progress) -> Result<()> {
        let mut stiffness = 2.0 * weight;
        while stiffness < continuation.limit {
            pull_to_edges(sharp, weight / stiffness, &mut self.pull);
            self.fft.filter(&mut self.pull, |line, values| {
                vectorized! {
                    let terms = self.numerator.row(line).iter().zip(self.power.row(line)).zip(self.laplacian.row(line));
                    for (pull, ((numerator, power), laplacian)) in values.iter_mut().zip(terms) {
                        *pull = (numerator + *pull * stiffness) * (1.0 / (power + stiffness * laplacian));
                    }
                }
            });
            std::mem::swap(sharp, &mut self.pull);
            stiffness *= continuation.growth;
            progress.check()?;
        }
        Ok(())
    }
}

/// `∇ᵀ` of those gradients whose squared length reaches `threshold`.
fn pull_to_edges(sharp: &Plane, threshold: f32, out: &mut Plane) {
    out.update_rows(|y, out| {
        let [above, level, below] = [-1, 0, 1].map(|offset| wrapped_row(sharp, y, offset));
        let mut right = vec![0.0; out.len()];
        vectorized! {
            subtract(level, above, out);
            across(above, &mut right);
            for (down, right) in out.iter_mut().zip(&right) {
                *down *= indicator(*down * *down + right * right >= threshold);
            }
            across(level, &mut right);
            for (((out, right), below), level) in out.iter_mut().zip(&mut right).zip(below).zip(level) {
                let down = below - level;
                let edge = indicator(down * down + *right * *right >= threshold);
                *out -= edge * down;
                *right *= edge;
            }
            add_across_adjoint(&right, out);
        }
    });
}
