//! The linear inverse `(KᵀK + damping)⁻¹ Kᵀ`, and the noise that it lets through.

use super::conjugate_gradients;
use crate::blur::{Blur, Operator};
use crate::fft::{Complex, Fft, update_line};
use crate::image::{Plane, Shape};

/// Iterations for a field, whose inverse is no convolution.
const ITERATIONS: usize = 6;

pub struct RegularisedInverse<'a> {
    blur: &'a Blur,
    damping: f32,
    fft: Fft,
    /// For each channel's kernel, `1 / (|K|² + damping)`. For a field, one from its mean power.
    gains: Vec<Plane>,
}

impl<'a> RegularisedInverse<'a> {
    pub fn new(blur: &'a Blur, photo: Shape, damping: f32) -> Self {
        let (rows, cols) = blur.scene_shape(photo);
        let mut fft = Fft::at_least((rows + 4, cols + 4));
        let shape = fft.spectrum_shape();
        let powers = blur.kernels().iter().map(|kernel| fft.spectrum(kernel).map(|gain| gain.norm_sqr()));
        let share = 1.0 / blur.kernels().len() as f32;
        let powers: Vec<Plane> = match blur {
            Blur::Uniform(_) => powers.collect(),
            Blur::Varying(_) => {
                vec![powers.fold(Plane::new(shape), |mean, power| mean.zip(&power, |a, b| a + share * b))]
            }
        };
        Self {
            blur,
            damping,
            fft,
            gains: powers.iter().map(|power| power.map(|power| 1.0 / (power + damping))).collect(),
        }
    }

    /// The scene behind one channel of a photo.
    pub fn apply(&mut self, operator: &mut Operator, photo: &Plane, channel: usize) -> Plane {
        let gain = &self.gains[channel % self.gains.len()];
        let mut divide = |plane: &Plane| {
            let mut plane = plane.clone();
            self.fft.filter(&mut plane, |line, values| update_line(values, gain.row(line), |value, gain| value * gain));
            plane
        };
        let spread = operator.adjoint(photo, channel);
        if let Blur::Uniform(_) = self.blur {
            return divide(&spread);
        }
        let normal = |scene: &Plane| {
            let blurred = operator.apply(scene, channel);
            operator.adjoint(&blurred, channel).zip(scene, |back, own| back + self.damping * own)
        };
        let mut scene = Plane::new(spread.shape());
        conjugate_gradients(&mut scene, &spread, ITERATIONS, normal, divide);
        scene
    }

    /// For each kernel, the autocorrelation of what the inverse makes of unit white noise, up to `reach` pixels away.
    pub fn noise_correlations(&self, reach: usize) -> Vec<Plane> {
        let (rows, cols) = self.blur.kernel_shape();
        let mut fft = Fft::at_least((2 * (rows + reach) + 32, 2 * (cols + reach) + 32));
        let correlation = |kernel: &Plane| {
            let transfer = fft.spectrum(kernel);
            let passed = |_, gain: Complex| Complex::from(gain.norm_sqr() / (gain.norm_sqr() + self.damping).powi(2));
            fft.inverse_around_zero(|line, out| update_line(out, transfer.row(line), passed), (reach, reach))
        };
        self.blur.kernels().iter().map(correlation).collect()
    }
}
