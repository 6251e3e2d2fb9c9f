//! What a photo's power spectrum says about a kernel, without restoring anything.
//!
//! A blur leaves dark fringes in the spectrum, where its response is near zero. The power of the gradients is modelled
//! as `ring(f) · sector(angle) · (|K|² + leak) + noise`, with free values for the rings and sectors, and fitted by
//! maximum likelihood (Whittle 1953). The free values absorb any smooth fall-off and any preferred direction of the
//! scene, so only the fringes count. The leak is the power found where the kernel says that there is none.

use std::f32::consts::PI;

use crate::fft::Fft;
use crate::image::differences::inner_gradient;
use crate::image::{Plane, Shape};

const RINGS: usize = 21;
const SECTORS: usize = 16;
/// The frequencies used, in cycles a pixel. Above them, cameras and JPEG shape the noise too much.
const LOWEST: f32 = 0.015;
const HIGHEST: f32 = 0.35;
/// The frequencies at which a wrong kernel rings most.
const MIDDLE: std::ops::Range<f32> = 0.04..0.12;
/// Those that only a sharp photo has, and those that most blurs let through.
const FINE: std::ops::Range<f32> = 0.12..0.22;
const COARSE: std::ops::Range<f32> = 0.015..0.05;
/// The spectrum is thinned out to about this many values.
const BINS: usize = 8_000;

struct Bin {
    place: Shape,
    ring: usize,
    sector: usize,
    frequency: f32,
    laplacian: f32,
    power: f32,
    noise: f32,
}

pub struct Periodogram {
    shape: Shape,
    bins: Vec<Bin>,
    /// The fit with no blur.
    plain: Fit,
}

struct Fit {
    /// Minus the log likelihood.
    cost: f32,
    /// `ring · sector` for each bin.
    scene: Vec<f32>,
}

#[derive(Debug, Clone, Copy)]
pub struct Evidence {
    /// The log of how much likelier the photo is with the kernel than with no blur.
    pub support: f32,
    /// The same for each value of the spectrum that stands above the noise.
    pub gain: f32,
    /// Near zero for the right kernel, and 0.1 or more for a sharp photo.
    pub leak: f32,
    /// The standard deviation of white noise that is as strong as the leak, at middle frequencies.
    pub error: f32,
}

impl Periodogram {
    pub fn new(plane: &Plane, noise: f32) -> Self {
        let mut fft = Fft::at_least(plane.shape());
        let (rows, cols) = fft.shape();
        let bell =
            |length: usize| (0..length).map(|at| (PI * (at as f32 + 0.5) / length as f32).sin()).collect::<Vec<f32>>();
        let (down, across) = (bell(plane.rows), bell(plane.cols));
        let spectra = inner_gradient(plane).map(|mut gradient| {
            gradient.update_rows(|y, row| {
                row.iter_mut().zip(&across).for_each(|(value, across)| *value *= down[y] * across)
            });
            fft.spectrum(&gradient)
        });
        let (scale, stride) = (4.0 / plane.data.len() as f32, (rows * cols / 5 / BINS).isqrt().max(1));
        let mut bins = Vec::new();
        // The axes are left out: straight edges of buildings and of the frame crowd there.
        for line in (2..cols / 2).step_by(stride) {
            for index in (2..rows - 1).step_by(stride) {
                let (fy, fx) =
                    (index as f32 / rows as f32 - f32::from(u8::from(2 * index > rows)), line as f32 / cols as f32);
                let frequency = (fy * fy + fx * fx).sqrt();
                if (LOWEST..HIGHEST).contains(&frequency) {
                    let laplacian = 4.0 - 2.0 * (2.0 * PI * fy).cos() - 2.0 * (2.0 * PI * fx).cos();
                    bins.push(Bin {
                        place: (line, index),
                        ring: ((frequency / HIGHEST).sqrt() * (RINGS - 1) as f32) as usize,
                        sector: ((fy.atan2(fx) / PI + 0.5) * SECTORS as f32) as usize % SECTORS,
                        frequency,
                        laplacian,
                        power: scale * spectra.iter().map(|spectrum| spectrum[(line, index)].norm_sqr()).sum::<f32>(),
                        noise: (noise * noise).max(1e-9) * laplacian,
                    });
                }
            }
        }
        let plain = fit(&bins, &vec![1.0; bins.len()]);
        Self { shape: fft.shape(), bins, plain }
    }

    /// How many values of the spectrum stand above the noise.
    fn detail(&self) -> f32 {
        self.bins.iter().zip(&self.plain.scene).map(|(bin, scene)| (scene / (scene + bin.noise)).powi(2)).sum()
    }

    /// The power of the gradients at fine scales relative to that at coarse ones: near one for a sharp photo, and zero
    /// for one that shows only noise. The means are geometric, so that blur in one direction counts.
    pub fn sharpness(&self) -> f32 {
        // The ratio of the plain to the geometric mean of a periodogram's values (Euler's constant, exponentiated).
        const SCATTER: f32 = 1.78;
        let level = |band: std::ops::Range<f32>| {
            let mean = |value: fn(&Bin) -> f32| {
                self.mean_in(band.clone(), &self.plain.scene, |bin, _| (value(bin) + 1e-20).ln()).exp()
            };
            (SCATTER * mean(|bin| bin.power), mean(|bin| bin.noise))
        };
        let ((fine, fine_noise), (coarse, coarse_noise)) = (level(FINE), level(COARSE));
        if coarse > 4.0 * coarse_noise { (fine - fine_noise).max(1e-3 * fine) / (coarse - coarse_noise) } else { 0.0 }
    }

    fn mean_in(&self, band: std::ops::Range<f32>, scene: &[f32], value: impl Fn(&Bin, f32) -> f32) -> f32 {
        let inside = self.bins.iter().zip(scene).filter(|(bin, _)| band.contains(&bin.frequency));
        let (sum, count) = inside.fold((0.0, 0), |(sum, count), (bin, &scene)| (sum + value(bin, scene), count + 1));
        sum / count.max(1) as f32
    }

    pub fn evidence(&self, kernel: &Plane) -> Evidence {
        let transfer = Fft::at_least(self.shape).transfer(kernel);
        let fit_at = |decades: f32| {
            let leak = 10f32.powf(decades);
            (
                decades,
                fit(
                    &self.bins,
                    &self.bins.iter().map(|bin| transfer[bin.place].norm_sqr() + leak).collect::<Vec<f32>>(),
                ),
            )
        };
        let mut best = fit_at(-2.0);
        for step in [1.2, 0.6, 0.3, 0.15] {
            let from = best.0;
            for direction in [step, -step] {
                let other = fit_at(from + direction);
                if other.1.cost < best.1.cost {
                    best = other;
                    break;
                }
            }
        }
        let (leak, support) = (10f32.powf(best.0), self.plain.cost - best.1.cost);
        let error = (leak * self.mean_in(MIDDLE, &best.1.scene, |bin, scene| scene / bin.laplacian)).sqrt();
        Evidence { support, gain: support / self.detail().max(1.0), leak, error }
    }
}

/// Fits rings and sectors in turn, by multiplicative updates (Févotte et al. 2009).
fn fit(bins: &[Bin], response: &[f32]) -> Fit {
    let (mut rings, mut sectors) = ([1.0; RINGS], [1.0; SECTORS]);
    for pass in 0..7 {
        let (mut found, mut expected) = ([1e-30; RINGS], [1e-30; RINGS]);
        for (bin, response) in bins.iter().zip(response) {
            let signal = rings[bin.ring] * sectors[bin.sector] * response;
            let inverse = if pass == 0 { 1.0 } else { 1.0 / (signal + bin.noise) };
            let group = if pass % 2 == 0 { bin.ring } else { bin.sector };
            found[group] += if pass == 0 { bin.power } else { signal * inverse * bin.power * inverse };
            expected[group] += signal * inverse;
        }
        let values: &mut [f32] = if pass % 2 == 0 { &mut rings } else { &mut sectors };
        values
            .iter_mut()
            .zip(found.iter().zip(expected))
            .for_each(|(value, (found, expected))| *value = (*value * found / expected).max(1e-15));
    }
    let scene: Vec<f32> = bins.iter().map(|bin| rings[bin.ring] * sectors[bin.sector]).collect();
    let cost = |((bin, scene), response): ((&Bin, &f32), &f32)| {
        let mean = scene * response + bin.noise;
        f64::from((mean / (bin.power + bin.noise)).ln() + bin.power / mean)
    };
    Fit { cost: bins.iter().zip(&scene).zip(response).map(cost).sum::<f64>() as f32, scene }
}
