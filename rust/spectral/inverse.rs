//! The linear inverse `(KᵀK + damping)⁻¹ Kᵀ`, and the noise that it lets through.

use super::conjugate_gradients;
use crate::blur::{Blur, Operator};
use crate::fft::{Complex, Fft, Spectrum, update_line};
use crate::image::{Plane, Shape};

/// Iterations for a field, whose inverse is no convolution.
const ITERATIONS: usize = 6;

pub struct RegularisedInverse<'a> {
    blur: &'a Blur,
    damping: f32,
    fft: Fft,
    form: Form,
}

enum Form {
    /// The response for each channel's kernel.
    Filters(Vec<Spectrum>),
    /// A field's is solved for, with `1 / (|K|² + damping)` of its mean power as the preconditioner.
    Solved(Operator, Plane),
}

impl<'a> RegularisedInverse<'a> {
    pub fn new(blur: &'a Blur, photo: Shape, damping: f32) -> Self {
        let (rows, cols) = blur.scene_shape(photo);
        let mut fft = Fft::at_least((rows + 4, cols + 4));
        let form = match blur {
            // The flipped kernel's response spreads a photo in the top left corner over its scene.
            Blur::Uniform(kernels) => Form::Filters(
                kernels
                    .iter()
                    .map(|kernel| fft.spectrum(&kernel.flipped()).map(|gain| gain / (gain.norm_sqr() + damping)))
                    .collect(),
            ),
            Blur::Varying(field) => {
                let mean = field.pooled_power(&fft, |sum, power| sum + power / field.kernels.len() as f32);
                Form::Solved(Operator::new(blur, photo), mean.map(|power| 1.0 / (power + damping)))
            }
        };
        Self { blur, damping, fft, form }
    }

    /// The scene behind one channel of a photo.
    pub fn apply(&mut self, photo: &Plane, channel: usize) -> Plane {
        let Self { blur, damping, fft, form } = self;
        let mut scene = Plane::new(blur.scene_shape(photo.shape()));
        match form {
            Form::Filters(filters) => {
                let filter = &filters[channel % filters.len()];
                fft.load(photo);
                fft.edit_lines(|line, values| update_line(values, filter.row(line), |value, gain| value * gain));
                fft.store(&mut scene);
            }
            Form::Solved(operator, gain) => {
                let spread = operator.adjoint(photo, channel);
                let normal = |scene: &Plane| {
                    let blurred = operator.apply(scene, channel);
                    operator.adjoint(&blurred, channel).zip(scene, |back, own| back + *damping * own)
                };
                let divide = |plane: &Plane| {
                    let mut plane = plane.clone();
                    fft.filter(&mut plane, |line, values| {
                        update_line(values, gain.row(line), |value, gain| value * gain)
                    });
                    plane
                };
                conjugate_gradients(&mut scene, &spread, ITERATIONS, normal, divide);
            }
        }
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
