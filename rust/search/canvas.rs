//! One channel at one scale, padded for the FFT, and the equations that a predicted image sets for the kernel.

use rayon::prelude::*;

use crate::data::{Photo, Reading};
use crate::fft::{Complex, Spectrum};
use crate::image::differences::gradient;
use crate::image::{Grid, Plane, Rect, Shape, extend_periodic};
use crate::prior::Priors;
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Random, Result};
use crate::spectral::{Periodic, Periodogram};
use crate::vectorized;
use crate::walk::{KernelFit, Schedule, Tuning};

/// The most proposals for each tap in one walk over a kernel.
const WALK_SWEEPS: f32 = 100.0;
/// Few taps lie on a path, so few proposals can be accepted. With the paper's 0.1 the step shrinks before they settle.
const WALK_ACCEPTANCE: f32 = 0.02;

pub struct Canvas {
    pub solver: Periodic,
    /// The photo in the top left corner, and a guess wherever it was not measured.
    pub blurred: Plane,
    pub shape: Shape,
    readings: Grid<Reading>,
    spectra: [Spectrum; 2],
}

/// The data term `k'Ak - 2c'k`; see [`KernelFit`].
#[derive(Clone)]
pub struct Equations {
    pub auto: Plane,
    pub cross: Plane,
}

impl Canvas {
    pub fn new(photo: &Photo, channel: usize, window: Shape) -> Self {
        let shape = photo.shape();
        let mut solver = Periodic::at_least((shape.0 + window.0 + 4, shape.1 + window.1 + 4));
        let blurred = extend_periodic(&photo.channels[channel], (0, 0), solver.fft.shape());
        solver.set_blurred(&blurred);
        let readings = match &photo.readings {
            Some(readings) => readings[channel].window((0, 0), blurred.shape()),
            None => Grid::filled(shape, Reading::Measured).window((0, 0), blurred.shape()),
        };
        let spectra = [0; 2].map(|_| Spectrum::new(solver.fft.spectrum_shape()));
        Self { solver, blurred, shape, readings, spectra }
    }

    pub fn extend(&self, plane: &Plane) -> Plane {
        extend_periodic(plane, (0, 0), self.blurred.shape())
    }

    pub fn crop(&self, plane: &Plane) -> Plane {
        plane.crop(Rect::of(self.shape))
    }

    /// Sets what was not measured to what a prediction says that it was, so that it no longer pulls on the kernel.
    pub fn refill(&mut self, sharp: &Plane, photo: &Plane) {
        self.solver.reblur(sharp, &mut self.blurred, |y, row| {
            if y < photo.rows {
                vectorized! {
                    for ((value, &observed), &reading) in row.iter_mut().zip(photo.row(y)).zip(self.readings.row(y)) {
                        *value += indicator(reading.binds(*value - observed)) * (observed - *value);
                    }
                }
            }
        });
    }

    /// The gradients of a prediction, without those near the frame, whose blur was seen only in part.
    pub fn inner_edges(&self, sharp: &Plane, window: Shape) -> [Plane; 2] {
        let margin = ((window.0 / 4).max(1), (window.1 / 4).max(1));
        let inner = Rect::spanning(
            margin.0..self.shape.0.saturating_sub(margin.0 + 1),
            margin.1..self.shape.1.saturating_sub(margin.1 + 1),
        );
        let mut edges = gradient(sharp);
        for plane in &mut edges {
            plane.update_rows(|y, row| {
                let kept = if inner.ys().contains(&y) { inner.xs() } else { 0..0 };
                row[..kept.start].fill(0.0);
                row[kept.end..].fill(0.0);
            });
        }
        edges
    }

    /// The spectra of predicted edges, down and across, and of the blurred gradients correlated with them.
    pub fn correlate(&mut self, edges: &[Plane; 2]) -> [&Spectrum; 2] {
        let [down, across] = self.solver.fft.difference_responses();
        let [first, second] = &mut self.spectra;
        self.solver.fft.forward(&edges[0], first);
        self.solver.fft.forward(&edges[1], second);
        first.par_rows().zip(second.par_rows()).enumerate().for_each(|(line, (first, second))| vectorized! {
            for (((a, b), blurred), down) in first.iter_mut().zip(second).zip(self.solver.blurred.row(line)).zip(&down)
            {
                (*a, *b) =
                    (Complex::from(a.norm_sqr() + b.norm_sqr()), (a.conj() * down + b.conj() * across[line]) * blurred);
            }
        });
        [&self.spectra[0], &self.spectra[1]]
    }

    /// The kernel that one division of spectra fits to predicted edges, with a cost of `ridge |k|²`.
    pub fn divided(&mut self, edges: &[Plane; 2], ridge: f32, window: Shape) -> Plane {
        self.correlate(edges);
        let [auto, cross] = &self.spectra;
        let divide = |line: usize, out: &mut [Complex]| {
            let terms = auto.row(line).iter().zip(cross.row(line));
            out.iter_mut().zip(terms).for_each(|(out, (auto, cross))| *out = cross / (auto.re + ridge));
        };
        self.solver.fft.inverse_around_zero(divide, (window.0 / 2, window.1 / 2))
    }

    /// The equations of `|k * edges - ∇blurred|²`.
    pub fn equations(&mut self, edges: &[Plane; 2], window: Shape) -> Equations {
        self.correlate(edges);
        let reaches = [(window.0 - 1, window.1 - 1), (window.0 / 2, window.1 / 2)];
        let [auto, cross] = [0, 1].map(|index| {
            let spectrum = &self.spectra[index];
            self.solver.fft.inverse_around_zero(|line, out| out.copy_from_slice(spectrum.row(line)), reaches[index])
        });
        Equations { auto, cross }
    }
}

impl Equations {
    /// The summed squares of the predicted edges.
    pub fn power(&self) -> f32 {
        self.auto[(self.auto.rows / 2, self.auto.cols / 2)]
    }

    /// Adds `weight |k|²`.
    pub fn add_ridge(&mut self, weight: f32) {
        let middle = (self.auto.rows / 2, self.auto.cols / 2);
        self.auto[middle] += weight;
    }

    /// Adds the pull of the photo's spectrum, which draws the spectral zeros of `kernel` to the photo's own. It speaks where
    /// there are no edges to predict, as in fur or grass, and against the edges' leaning towards "no blur".
    pub fn add_zeros(&mut self, spectrum: &Periodogram, kernel: &Plane, weight: f32) {
        self.auto.update(&spectrum.slope(kernel), |auto, slope| auto + weight * slope);
    }

    pub fn add(&mut self, other: &Self) {
        self.auto.update(&other.auto, |a, b| a + b);
        self.cross.update(&other.cross, |a, b| a + b);
    }

    /// Improves a kernel by the random walk, under priors. With no edges to go by, it stays.
    pub fn walk(&self, kernel: &mut Plane, priors: &Priors, random: &mut Random, progress: Progress) -> Result<()> {
        self.tuned_walk(kernel, priors, Tuning::default(), random, progress)
    }

    pub fn tuned_walk(
        &self,
        kernel: &mut Plane,
        priors: &Priors,
        tuning: Tuning,
        random: &mut Random,
        progress: Progress,
    ) -> Result<()> {
        if self.power() > 1e-12 {
            let schedule = Schedule {
                step: 0.01,
                round: 4.0,
                sweeps: WALK_SWEEPS,
                acceptance: WALK_ACCEPTANCE,
                range: (16.0 * kernel.max()).min(1.0),
                ..Schedule::XIAO
            };
            let mut fit = KernelFit::new(kernel.clone(), &self.auto, &self.cross);
            fit.walk(priors, schedule.tuned(tuning), random, progress)?;
            *kernel = fit.kernel;
        }
        Ok(())
    }

    /// The same by coordinate descent, with a cost for each unit of a tap's mass in place of priors.
    pub fn descend(&self, kernel: &mut Plane, charge: &Plane, sweeps: usize, progress: Progress) -> Result<()> {
        if self.power() > 1e-12 {
            let mut fit = KernelFit::new(kernel.clone(), &self.auto, &self.cross);
            fit.descend(charge, sweeps, progress)?;
            *kernel = fit.kernel;
        }
        Ok(())
    }
}

/// The equations that all the gradients of a sharp image set for the kernel of a blurred one.
pub fn equations_between(sharp: &Plane, blurred: Plane, window: Shape) -> Equations {
    let mut canvas = Canvas::new(&Photo::plain(vec![blurred]), 0, window);
    canvas.equations(&canvas.inner_edges(sharp, window), window)
}
