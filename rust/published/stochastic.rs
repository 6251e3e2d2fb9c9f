//! Xiao, Gregson, Heide and Heidrich 2015 (Algorithm 1): random walks over the image and the kernel in turn.

use std::sync::Arc;

use super::scales::{Scale, Steps, coarse_to_fine};
use crate::blur::Blur;
use crate::blur::kernel::{mass_offset, normalise, reframe, rescaled, sample};
use crate::data::{DataTerm, Photo, Reading};
use crate::image::differences::inner_gradient;
use crate::image::{Interpolation, Plane, Shape, grey};
use crate::observe::Light;
use crate::observe::pyramid::Pyramid;
use crate::prior::{
    CrossChannel, KernelContinuity, KernelSmoothness, KernelSparsity, Prior, SparseGradient, SparseSecondDerivatives,
    weighted,
};
use crate::restore::energy::Model;
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Quality, Result};
use crate::search::canvas::{Canvas, Equations};
use crate::search::cleanup::Cleanup;
use crate::search::edges::keep_strong;
use crate::search::{Estimate, Request};
use crate::walk::{SceneWalk, Schedule, Tuning};

/// The weight of the sparse gradient at the coarsest scale, and the least that it is halved to.
const FIRST_SPARSITY: f32 = 0.05;
const LEAST_SPARSITY: f32 = 0.002;
/// The weight of the second derivatives, relative to that.
const SECOND_SHARE: f32 = 0.1;
/// The factor on the cross-channel prior if each channel has its own kernel, since nothing else then aligns them.
const REGISTRATION: f32 = 16.0;
/// So many of the finest scales are walked in grey.
const GREY_SCALES: usize = 3;
/// Turns of image and kernel at each scale, as in the paper, and at the two finest, where they cost most. With more, a
/// kernel can drift towards a single spike.
const TURNS: (usize, usize) = (10, 7);
/// Proposals per pixel in one turn.
const SWEEPS: f32 = 2.0;
/// The factor on the first step from turn to turn. A turn is too short to shrink the step by itself.
const COOLING: f32 = 0.93;
/// The kernel is fitted to gradients of at least this length.
const SHORTEST_EDGE: f32 = 0.07;
/// Strong priors and a rough kernel leave residuals far above the noise: about this large at the finest scale, and
/// twice that at each coarser one. A robust loss is widened so as not to take them for outliers, up to a limit.
const MISFIT: f32 = 0.03;
const MOST_LENIENCY: f32 = 100.0;

/// What a user has set of this method.
#[derive(Clone, Copy, Default)]
pub struct Alternation<'a> {
    /// For the image, at each scale from the coarsest on. The last serve any further scales.
    pub priors: &'a [Vec<Arc<dyn Prior>>],
    /// Of image and kernel, at each scale.
    pub turns: Option<usize>,
    pub image: Tuning,
    pub kernel: Tuning,
}

struct Xiao<'a> {
    light: &'a Light,
    alternation: Alternation<'a>,
    /// The pyramid's.
    gain: f32,
}

impl Alternation<'_> {
    /// From a region of the photo in `light`, or all of it. It walks on all channels and their kernels together.
    pub fn estimate(self, region: &Photo, light: &Light, request: Request, progress: Progress) -> Result<Estimate> {
        // Eq. 23 shrinks the photo after its noise is made even.
        let channels = region.channels.iter().map(|plane| plane.map(|value| light.term.stabilise(value))).collect();
        let even =
            Photo { readings: region.readings.clone(), weights: region.weights.clone(), ..Photo::plain(channels) };
        let pyramid = Pyramid::new(even, light.noise, light.range);
        coarse_to_fine(Xiao { light, alternation: self, gain: pyramid.gain }, &pyramid, request, progress)
    }
}

/// Section III-C: the smoothing halves from scale to scale, and the cross-channel prior doubles.
fn image_priors(scale: &Scale, light: &Light) -> Vec<Arc<dyn Prior>> {
    let noise = (light.noise / light.range / 0.01).max(1.0).powf(1.5);
    let sparsity = (FIRST_SPARSITY * 0.5f32.powi(scale.below as i32)).max(LEAST_SPARSITY * noise);
    let mut priors = vec![
        weighted(sparsity, SparseGradient { p: 0.8 }),
        weighted(SECOND_SHARE * sparsity, SparseSecondDerivatives { p: 1.0 }),
    ];
    if scale.photo.channels.len() > 1 {
        let weight = (1e-4 * 2f32.powi(scale.below as i32)).min(5e-4);
        let factor = if scale.request.chromatic { REGISTRATION } else { 1.0 };
        priors.push(weighted(factor * weight, CrossChannel { p: 1.0, pairs: [1.0; 3] }));
    }
    priors
}

/// The coarse scales have few pixels, so there every channel helps to find the kernel. So it does if the channels have
/// their own weights, outliers or gaps, as a mosaic has; and a user's priors may read colour.
fn as_grey(Scale { photo, above, request, .. }: &Scale, method: &Xiao) -> Option<Photo> {
    let is_plain = method.light.term.is_quadratic() && photo.weights.is_none() && method.alternation.priors.is_empty();
    let is_wanted = *above < GREY_SCALES && request.quality != Quality::Best && !request.chromatic;
    let is_mostly_seen = |grey: &Photo| grey.mask(0, Reading::Missing).map(indicator).mean() < 0.5;
    (is_plain && is_wanted).then(|| photo.grey()).filter(is_mostly_seen)
}

/// The weights follow the strength of the edges, as the data term does.
fn kernel_priors(equations: &Equations) -> Vec<Arc<dyn Prior>> {
    let power = equations.power();
    vec![
        weighted(1.2e-2 * power, KernelSmoothness),
        weighted(1e-4 * power, KernelSparsity { p: 0.8 }),
        weighted(6e-3 * power, KernelContinuity),
    ]
}

impl Steps for Xiao<'_> {
    const RATIO: f32 = std::f32::consts::SQRT_2;
    const COARSEST: f32 = 3.0;
    const SHRINK: Interpolation = Interpolation::Linear;
    const ENLARGE: Interpolation = Interpolation::Cubic;

    fn side(quality: Quality) -> usize {
        quality.pick(352, 352, usize::MAX)
    }

    /// The paper takes the nearest tap.
    fn enlarged(kernel: &Plane, window: Shape, quality: Quality) -> Plane {
        if quality != Quality::Best {
            return rescaled(kernel, Self::RATIO, window);
        }
        let nearest = |index: usize, side: usize| ((index as f32 - (side / 2) as f32) / Self::RATIO).round();
        let mut kernel = Plane::from_fn(window, |y, x| sample(kernel, nearest(y, window.0), nearest(x, window.1)));
        normalise(&mut kernel);
        kernel
    }

    /// A stripe across the dominant gradient, since a blur weakens the gradients along itself.
    fn first_kernel(&self, photo: &Photo, window: Shape) -> Plane {
        let [down, across] = inner_gradient(&grey(&photo.channels)).map(|slopes| slopes.dot(&slopes));
        let reach = if down >= across { (0, 1) } else { (1, 0) };
        let mut stripe = Plane::from_fn(window, |y, x| {
            indicator(y.abs_diff(window.0 / 2) <= reach.0 && x.abs_diff(window.1 / 2) <= reach.1)
        });
        normalise(&mut stripe);
        stripe
    }

    fn work(&mut self, scale: &mut Scale, progress: Progress) -> Result<()> {
        let first = if scale.is_first { &mut scale.sharp[..] } else { &mut [] };
        for plane in scale.photo.channels.iter_mut().chain(first) {
            *plane = plane.map(|value| self.gain * self.light.term.light(value / self.gain));
        }
        if let Some(photo) = as_grey(scale, self) {
            (scale.photo, scale.sharp) = (photo, vec![grey(&scale.sharp)]);
        }
        // The scale before may have been grey.
        scale.sharp.resize(scale.photo.channels.len(), scale.sharp[0].clone());
        let (window, shape, count) = (scale.kernels[0].shape(), scale.photo.shape(), scale.photo.channels.len());
        let misfit = MISFIT * Self::RATIO.powi(2 * scale.above as i32);
        let leniency = (misfit / (self.gain * self.light.noise).max(1e-3)).clamp(1.0, MOST_LENIENCY);
        let (alternation, term) = (self.alternation, self.light.term.scaled(self.gain, leniency));
        let given = alternation.priors.get(scale.below).or(alternation.priors.last());
        let priors = given.cloned().unwrap_or_else(|| image_priors(scale, self.light));
        let quality = scale.request.quality;
        let schedule =
            Schedule { sweeps: quality.pick(0.5, 1.0, 1.0) * SWEEPS, ..Schedule::XIAO }.tuned(alternation.image);
        let turns =
            alternation.turns.unwrap_or(if scale.above > 1 || quality == Quality::Best { TURNS.0 } else { TURNS.1 });
        let mut canvases: Vec<Canvas> = (0..count).map(|channel| Canvas::new(&scale.photo, channel, window)).collect();
        let first = Blur::Uniform(scale.kernels.clone());
        let (frame, whole) = (first.frame(shape), first.scene_shape(shape));
        let mut scene: Vec<Plane> = scale.sharp.iter().map(|plane| first.first_scene(plane)).collect();
        for iteration in 0..turns {
            let blur = Blur::Uniform(scale.kernels.clone());
            let mut walk = SceneWalk::new(scene, &scale.photo, &blur, &*term, &priors);
            let step = schedule.step * COOLING.powi(iteration as i32);
            walk.run(Schedule { step, ..schedule }, &mut scale.random, progress.nth(iteration, turns))?;
            let SceneWalk { scene: walked, residuals, .. } = walk;
            scene = walked;

            // Eq. 13, summed over the channels that share a kernel.
            let mut all: Vec<Equations> = Vec::new();
            for (channel, canvas) in canvases.iter_mut().enumerate() {
                let sharp = canvas.extend(&scene[channel].crop(frame));
                canvas.solver.set_kernel(&scale.kernels[channel % scale.kernels.len()]);
                canvas.refill(&sharp, &trusted(&scale.photo, &*term, channel, &residuals[channel]));
                let mut edges = canvas.inner_edges(&sharp, window);
                keep_strong(&mut edges, SHORTEST_EDGE);
                let equations = canvas.equations(&edges, window);
                match all.get_mut(channel % scale.kernels.len()) {
                    Some(sum) => sum.add(&equations),
                    None => all.push(equations),
                }
            }
            for (kernel, equations) in scale.kernels.iter_mut().zip(&all) {
                let priors = scale.request.kernel_priors.map_or_else(|| kernel_priors(equations), <[_]>::to_vec);
                equations.tuned_walk(kernel, &priors, alternation.kernel, &mut scale.random, progress)?;
                Cleanup { faint: 0.05, light: 0.0, speckles: true }.apply(kernel);
            }
            // Kernel and scene move opposite ways, so that the photo stays explained.
            let offset = mass_offset(&grey(&scale.kernels));
            for kernel in &mut scale.kernels {
                *kernel = reframe(kernel, offset, window);
                normalise(kernel);
            }
            scene = scene.iter().map(|plane| plane.window_clamped((-offset.0, -offset.1), whole)).collect();
        }
        scale.sharp = scene.iter().map(|plane| plane.crop(frame)).collect();
        Ok(())
    }
}

/// The photo, with each pixel drawn to the blurred scene as far as the data term distrusts it. Least squares then
/// pull on the kernel as that term would.
fn trusted(photo: &Photo, term: &dyn DataTerm, channel: usize, residual: &Plane) -> Plane {
    let mut excused = residual.clone();
    photo.downweight(term, channel, &mut excused);
    excused.update(residual, |tempered, residual| residual - tempered);
    excused.zip(&photo.channels[channel], |excused, observed| observed + excused)
}

/// The most that the paper has.
const LAST_SWEEPS: f32 = 1.3;

pub fn last_step(scale: f32) -> Model {
    let priors = vec![
        weighted(scale * 5e-4, SparseGradient { p: 0.8 }),
        weighted(scale * 1.5e-4, SparseSecondDerivatives { p: 1.0 }),
        weighted(scale * 5e-4, CrossChannel { p: 1.0, pairs: [1.0; 3] }),
    ];
    Model::Priors(priors, Some(LAST_SWEEPS))
}
