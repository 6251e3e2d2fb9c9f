//! What a photo's power spectrum says about a kernel, without restoring anything.
//!
//! A blur leaves zeros in the spectrum: dark bands where its response vanishes. The power of the gradients is modelled
//! as `ring(f) · sector(angle) · (|K|² + leak) + noise`, with free values for the rings and sectors, and fitted by
//! maximum likelihood (Whittle 1953). The free values absorb any smooth fall-off and any preferred direction of the
//! scene, so only the zeros count. The leak is the power found where the kernel says that there is none.

use std::f32::consts::PI;

use super::whittle::{Fit, RINGS, SECTORS, Sample, Whittle};
use crate::fft::{Complex, Fft};
use crate::image::differences::inner_gradient;
use crate::image::filter::bell;
use crate::image::{Plane, Shape};
use crate::runtime::simd::indicator;

/// The frequencies used, in cycles a pixel. Above them, cameras and JPEG shape the noise too much.
const LOWEST: f32 = 0.015;
const HIGHEST: f32 = 0.35;
/// The frequencies at which a wrong kernel rings most.
const MIDDLE: std::ops::Range<f32> = 0.04..0.12;
/// The bandwidth is measured in rings of this width. One has signal if the mean log of its power over the noise's is
/// above the second.
const RING: f32 = 0.015;
const SIGNAL: f32 = 0.5;
/// The spectrum is thinned out to about this many values.
const BINS: usize = 8_000;
/// When the spectrum pulls on a kernel: the leak, with less of which the kernel jumps about, and how many times what
/// was expected of it a value counts for at most.
const PULLING_LEAK: f32 = 0.03;
const OUTLIER: f32 = 4.0;

pub struct Periodogram {
    shape: Shape,
    bins: Vec<Bin>,
    whittle: Whittle,
    /// The fit with no blur.
    plain: Fit,
}

struct Bin {
    place: Shape,
    frequency: f32,
    laplacian: f32,
    sample: Sample,
}

#[derive(Debug, Clone, Copy)]
pub struct Evidence {
    /// The log of how much likelier the photo is with the kernel than with no blur, for each value of the spectrum that
    /// stands above the noise.
    pub gain: f32,
    /// The standard deviation of white noise that is as strong as the leak, at middle frequencies.
    pub error: f32,
}

impl Periodogram {
    pub fn new(plane: &Plane, noise: f32) -> Self {
        let mut fft = Fft::at_least(plane.shape());
        let (rows, cols) = fft.shape();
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
                let (fy, fx) = (index as f32 / rows as f32 - indicator(2 * index > rows), line as f32 / cols as f32);
                let frequency = (fy * fy + fx * fx).sqrt();
                if (LOWEST..HIGHEST).contains(&frequency) {
                    let laplacian = 4.0 - 2.0 * (2.0 * PI * fy).cos() - 2.0 * (2.0 * PI * fx).cos();
                    let sample = Sample {
                        ring: ((frequency / HIGHEST).sqrt() * (RINGS - 1) as f32) as usize,
                        sector: ((fy.atan2(fx) / PI + 0.5) * SECTORS as f32) as usize % SECTORS,
                        power: scale * spectra.iter().map(|spectrum| spectrum[(line, index)].norm_sqr()).sum::<f32>(),
                        noise: (noise * noise).max(1e-9) * laplacian,
                    };
                    bins.push(Bin { place: (line, index), frequency, laplacian, sample });
                }
            }
        }
        bins.sort_by_key(|bin| (bin.sample.ring, bin.sample.sector));
        let whittle = Whittle::new(bins.iter().map(|bin| bin.sample));
        let plain = whittle.fit(&whittle.arranged(bins.iter().map(|_| 0.0)), 1.0);
        Self { shape: fft.shape(), bins, whittle, plain }
    }

    /// How many values of the spectrum stand above the noise.
    fn detail(&self) -> f32 {
        let clarity = |Bin { sample, .. }: &Bin| self.plain.scene(sample) / (self.plain.scene(sample) + sample.noise);
        self.bins.iter().map(|bin| clarity(bin).powi(2)).sum()
    }

    /// The frequency up to which most directions hold more than noise, in cycles a pixel.
    pub fn bandwidth(&self) -> f32 {
        let has_signal = |&from: &f32| {
            self.mean_in(from..from + RING, |bin| (bin.sample.power / bin.sample.noise + 1e-9).ln()) > SIGNAL
        };
        let rings = (0..).map(|ring| LOWEST + ring as f32 * RING).take_while(|&from| from < HIGHEST);
        LOWEST + RING * rings.take_while(has_signal).count() as f32
    }

    fn mean_in(&self, band: std::ops::Range<f32>, value: impl Fn(&Bin) -> f32) -> f32 {
        let inside = self.bins.iter().filter(|bin| band.contains(&bin.frequency));
        let (sum, count) = inside.fold((0.0, 0), |(sum, count), bin| (sum + value(bin), count + 1));
        sum / count.max(1) as f32
    }

    /// The slope of minus the log likelihood, for each value of the spectrum, in the kernel's autocorrelation.
    pub fn slope(&self, kernel: &Plane) -> Plane {
        let mut fft = Fft::at_least(self.shape);
        let mut spectrum = fft.transfer(kernel);
        let responses: Vec<f32> = self.bins.iter().map(|bin| spectrum[bin.place].norm_sqr()).collect();
        let fit = self.whittle.fit(&self.whittle.arranged(responses.iter().copied()), PULLING_LEAK);
        let scale = (self.shape.0 * self.shape.1) as f32 / self.bins.len().max(1) as f32;
        spectrum.data.fill(Complex::ZERO);
        for (Bin { place, sample, .. }, response) in self.bins.iter().zip(responses) {
            let scene = fit.scene(sample);
            let expected = scene * (response + PULLING_LEAK) + sample.noise;
            spectrum[*place].re = scale * scene / expected * (1.0 - (sample.power / expected).min(OUTLIER));
        }
        fft.inverse_around_zero(|line, out| out.copy_from_slice(spectrum.row(line)), (kernel.rows - 1, kernel.cols - 1))
    }

    pub fn evidence(&self, kernel: &Plane) -> Evidence {
        let transfer = Fft::at_least(self.shape).transfer(kernel);
        let response = self.whittle.arranged(self.bins.iter().map(|bin| transfer[bin.place].norm_sqr()));
        let fit_at = |decades: f32| (decades, self.whittle.fit(&response, 10f32.powf(decades)));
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
        let error = (leak * self.mean_in(MIDDLE, |bin| best.1.scene(&bin.sample) / bin.laplacian)).sqrt();
        Evidence { gain: support / self.detail().max(1.0), error }
    }
}
