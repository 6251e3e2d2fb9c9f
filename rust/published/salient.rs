//! Pan, Liu, Su and Gu 2013: the kernel from the salient structure of the photo, without its fine texture.

use super::scales::{Scale, Steps, recentre};
use crate::blur::Blur;
use crate::blur::kernel::{identity, normalise};
use crate::data::Gaussian;
use crate::image::differences::{gradient_adjoint, inner_gradient, magnitude};
use crate::image::filter::{Curvature, box_sum, shock};
use crate::image::{Interpolation, Plane, Rect};
use crate::restore::energy::Model;
use crate::runtime::{Progress, Result};
use crate::search::canvas::{Canvas, Equations};
use crate::search::cleanup::Cleanup;
use crate::search::edges::{keep_strong, threshold_by_direction};
use crate::spectral::{Admm, Continuation, Periodic, Smoothness};

/// The paper's `θ` at first, for values from 0 to 1.
const SMOOTHING: f32 = 0.05;
/// Gradients kept in each direction, over `√(pixels × taps)`. The paper's 0.5 lets in too many weak ones.
const EDGE_SHARE: f32 = 0.1;
/// The weight in the last step. The paper's 0.003 smooths away texture.
const LAST_WEIGHT: f32 = 0.001;

const ITERATIONS: usize = 5;
/// The smoothing and the threshold weaken by this much in each iteration.
const DECAY: f32 = 1.1;
/// The weight and the exponent of the kernel's sparsity.
const SPARSITY: f32 = 0.01;
const SPARSITY_P: f32 = 0.5;
/// The weight on the number of the kernel's non-zero gradients, with the kernel's peak at one.
const CONTINUITY: f32 = 1e-3;
const INTERIM_WEIGHT: f32 = 0.005;

pub struct Pan;

/// Eq. 4 and 5: near one in flat and in finely textured patches, and small at edges wider than the blur.
fn texture_weights(blurred: &Plane) -> Plane {
    let gradient = inner_gradient(blurred);
    let net = magnitude(&gradient.each_ref().map(|plane| box_sum(plane, (2, 2))));
    net.zip(&box_sum(&magnitude(&gradient), (2, 2)), |net, gross| (-(net / (gross + 0.5)).powf(0.8)).exp())
}

/// Eq. 3, `|∇S| + (S - I)² / (2 θ ω)`, by projected gradients on its dual (Chambolle 2004).
fn structure(image: &Plane, weights: &Plane, smoothing: f32) -> Plane {
    const STEPS: usize = 20;
    let (mut dual, mut structure) = ([0; 2].map(|_| Plane::new(image.shape())), image.clone());
    let step = 0.24 / smoothing;
    for _ in 0..STEPS {
        for (dual, slope) in dual.iter_mut().zip(inner_gradient(&structure)) {
            dual.update(&slope, |dual, slope| dual + step * slope);
        }
        let length = magnitude(&dual);
        dual.iter_mut().for_each(|dual| dual.update(&length, |dual, length| dual / length.max(1.0)));
        gradient_adjoint(&dual, &mut structure);
        structure.update(weights, |flow, weight| smoothing * weight * flow);
        structure.update(image, |removed, value| value - removed);
    }
    structure
}

/// Eq. 10: reweighted fits for the sparsity alternate with l0 smoothing for the continuity.
fn fit(equations: &Equations, kernel: &mut Plane, progress: Progress) -> Result<()> {
    let window = kernel.shape();
    let mut smoother = Periodic::at_least((window.0 + 4, window.1 + 4));
    for _ in 0..2 {
        for _ in 0..3 {
            let floor = 0.02 * kernel.max();
            let charge = kernel.map(|tap| 0.5 * SPARSITY * SPARSITY_P * tap.max(floor).powf(SPARSITY_P - 1.0));
            equations.descend(kernel, &charge, 5, progress)?;
            normalise(kernel);
        }
        let peak = kernel.max();
        let mut padded = kernel.map(|tap| tap / peak).window((0, 0), smoother.fft.shape());
        smoother.set_blurred(&padded);
        smoother.set_kernel(&identity((1, 1)));
        smoother.l0(&mut padded, CONTINUITY, Continuation { growth: 2.0, limit: 1e3 }, progress)?;
        *kernel = padded.crop(Rect::of(window)).map(|tap| tap.max(0.0));
        normalise(kernel);
    }
    Ok(())
}

impl Steps for Pan {
    const RATIO: f32 = std::f32::consts::SQRT_2;
    const COARSEST: f32 = 5.0;
    const SHRINK: Interpolation = Interpolation::Linear;
    const ENLARGE: Interpolation = Interpolation::Cubic;

    fn work(&mut self, scale: &mut Scale, progress: Progress) -> Result<()> {
        let (window, shape) = (scale.kernels[0].shape(), scale.photo.shape());
        let mut canvas = Canvas::new(&scale.photo, 0, window);
        let weights = texture_weights(&scale.photo.channels[0]);
        let mut threshold = 0.0;
        for iteration in 0..ITERATIONS {
            let weakening = DECAY.powi(-(iteration as i32));
            let smooth = structure(&scale.sharp[0], &weights, SMOOTHING * weakening);
            let shocked = (0..2).fold(smooth, |plane, _| shock(&plane, Curvature::AlongGradient, 0.5));
            let mut edges = canvas.inner_edges(&shocked, window);
            if iteration == 0 {
                let count = EDGE_SHARE * ((shape.0 * shape.1) as f32 * (window.0 * window.1) as f32).sqrt();
                threshold = threshold_by_direction(&edges, count as usize);
            }
            keep_strong(&mut edges, threshold * weakening);

            let (equations, kernel) = (canvas.equations(&edges, window), &mut scale.kernels[0]);
            match scale.request.kernel_priors {
                Some(priors) => equations.walk(kernel, priors, &mut scale.random, progress)?,
                None => fit(&equations, kernel, progress)?,
            }
            Cleanup { faint: 0.05, light: 0.02, speckles: false }.apply(kernel);
            recentre(kernel);

            // Eq. 13.
            let (blur, interim) = (Blur::single(kernel.clone()), Smoothness::total_variation(INTERIM_WEIGHT, 1.0));
            let mut admm =
                Admm::new(&scale.photo, &blur, &Gaussian, Smoothness { isotropic: false, ..interim }, None, None);
            admm.run(12, progress.nth(iteration, ITERATIONS))?;
            scale.sharp[0] = admm.scene()[0].crop(blur.frame(shape));
            canvas.solver.set_kernel(kernel);
            canvas.refill(&canvas.extend(&scale.sharp[0]), &scale.photo.channels[0]);
        }
        Ok(())
    }
}

/// Eq. 14: total variation that spares the salient edges.
pub fn last_step(scale: f32, range: f32) -> Model {
    fn spare_edges(sharp: &Plane, range: f32) -> [Plane; 2] {
        let sharp = sharp.map(|value| value / range);
        let salient = shock(&structure(&sharp, &texture_weights(&sharp), SMOOTHING), Curvature::AlongGradient, 0.5);
        inner_gradient(&salient).map(|plane| plane.map(|slope| (-slope.abs().powf(0.8)).exp()))
    }
    Model::Spectral(
        Smoothness { isotropic: false, ..Smoothness::total_variation(scale * LAST_WEIGHT, range) },
        Some(spare_edges),
    )
}
