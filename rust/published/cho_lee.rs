//! Cho and Lee 2009: edges predicted by filters, and a kernel fitted to five pairs of derivatives.

use super::scales::{Scale, Steps, recentre};
use crate::fft::{Complex, Fft, update_line};
use crate::image::filter::{Curvature, bilateral, shock};
use crate::image::{Interpolation, Plane, Shape};
use crate::restore::energy::Model;
use crate::runtime::{Progress, Quality, Result};
use crate::search::canvas::Canvas;
use crate::search::cleanup::Cleanup;
use crate::search::edges::{keep_strong, threshold_by_direction};
use crate::spectral::{Smoothness, conjugate_gradients};

/// Conjugate-gradient steps in one fit of the kernel.
const CONJUGATE_STEPS: usize = 5;
/// The bilateral filter's range at first.
const RANGE_SIGMA: f32 = 0.5;
/// Gradients kept in each direction, for each pixel of the kernel's width. The paper's 2 fail on small photos.
const EDGES_PER_PIXEL: f32 = 4.0;
/// The weight of the sparse prior in the last step.
const LAST_WEIGHT: f32 = 1e-3;

const ITERATIONS: usize = 7;
/// The filters and the threshold weaken by this much in each iteration.
const DECAY: f32 = 0.9;
/// The weights of the data term on values, first and second derivatives.
const ORDER_WEIGHTS: [f32; 3] = [50.0, 25.0, 12.5];
const RIDGE: f32 = 5.0;
const IMAGE_SMOOTHNESS: f32 = 0.1;

pub struct ChoLee;

/// Solves Eq. 3 by conjugate gradients. The five pairs are summed beforehand, so an iteration takes two transforms,
/// and these need only be twice as large as the kernel.
fn fit(canvas: &mut Canvas, edges: &[Plane; 2], kernel: &mut Plane) {
    let [down, across] = canvas.solver.fft.difference_responses();
    let [py, px] = [0, 1].map(|axis| canvas.solver.fft.spectrum(&edges[axis]));
    let (blurred, window) = (&canvas.solver.blurred, kernel.shape());
    // The sum over the pairs of `weight · conj(prediction) · other`, where `other` makes the pair's second half.
    let sum = |line: usize, index: usize, cross: bool| {
        let (dy, dx, py, px, b) =
            (down[index], across[line], py[(line, index)], px[(line, index)], blurred[(line, index)]);
        let pairs = [(px, dx), (py, dy), (dx * px, dx * dx), (dy * py, dy * dy), (0.5 * (dx * py + dy * px), dx * dy)];
        let term = |(pair, (predicted, derivative)): (usize, (Complex, Complex))| {
            predicted.conj()
                * if cross { derivative * b } else { predicted }
                * ORDER_WEIGHTS[if pair < 2 { 1 } else { 2 }]
        };
        pairs.into_iter().enumerate().map(term).sum::<Complex>()
    };
    let mut invert = |cross: bool, reach: Shape| {
        let fill = |line, out: &mut [Complex]| {
            out.iter_mut().enumerate().for_each(|(index, out)| *out = sum(line, index, cross))
        };
        canvas.solver.fft.inverse_around_zero(fill, reach)
    };
    let (auto, right) = (invert(false, (window.0 - 1, window.1 - 1)), invert(true, (window.0 / 2, window.1 / 2)));
    let mut fft = Fft::at_least(auto.shape());
    let response = fft.transfer(&auto);
    let normal = |kernel: &Plane| {
        let mut product = kernel.clone();
        fft.filter(&mut product, |line, values| {
            update_line(values, response.row(line), |value, gain| value * (gain.re + RIDGE))
        });
        product
    };
    conjugate_gradients(kernel, &right, CONJUGATE_STEPS, normal, Plane::clone);
}

impl Steps for ChoLee {
    const RATIO: f32 = std::f32::consts::SQRT_2;
    const COARSEST: f32 = 5.0;
    const SHRINK: Interpolation = Interpolation::Linear;
    const ENLARGE: Interpolation = Interpolation::Linear;

    fn side(_: Quality) -> usize {
        448
    }

    fn work(&mut self, scale: &mut Scale, progress: Progress) -> Result<()> {
        let window = scale.kernels[0].shape();
        let mut canvas = Canvas::new(&scale.photo, 0, window);
        let mut sharp = canvas.extend(&scale.sharp[0]);
        let mut threshold = 0.0;
        for iteration in 0..ITERATIONS {
            let weakening = DECAY.powi(iteration as i32);
            let predicted = shock(&bilateral(&sharp, 2.0, RANGE_SIGMA * weakening), Curvature::Laplacian, weakening);
            let mut edges = canvas.inner_edges(&predicted, window);
            if iteration == 0 {
                threshold = threshold_by_direction(&edges, (EDGES_PER_PIXEL * window.0.max(window.1) as f32) as usize);
            }
            keep_strong(&mut edges, threshold * weakening);

            let kernel = &mut scale.kernels[0];
            fit(&mut canvas, &edges, kernel);
            if let Some(priors) = scale.request.kernel_priors {
                *kernel = kernel.map(|tap| tap.max(0.0));
                canvas.equations(&edges, window).walk(kernel, priors, &mut scale.random, progress)?;
            }
            Cleanup { faint: 0.05, light: 0.0, speckles: false }.apply(kernel);
            recentre(kernel);

            // Eq. 6.
            canvas.solver.set_kernel(kernel);
            let [values, first, second] = ORDER_WEIGHTS;
            sharp =
                canvas.solver.gaussian(IMAGE_SMOOTHNESS, |laplacian| values + laplacian * (first + second * laplacian));
            canvas.refill(&sharp, &scale.photo.channels[0]);
            progress.report(iteration + 1, ITERATIONS)?;
        }
        scale.sharp[0] = canvas.crop(&sharp);
        Ok(())
    }
}

/// A sparse prior on the gradients.
pub fn last_step(scale: f32, range: f32) -> Model {
    Model::Spectral(Smoothness { p: 0.8, ..Smoothness::total_variation(scale * LAST_WEIGHT, range) }, None)
}
