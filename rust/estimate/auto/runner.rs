//! One hypothesis on its way from coarse to fine, in a window that follows its kernel.

use std::f32::consts::SQRT_2;

use crate::blur::kernel::{normalise, reach, reframe, rescaled, support_offset};
use crate::data::{Photo, Reading};
use crate::estimate::canvas::Canvas;
use crate::estimate::cleanup::Cleanup;
use crate::estimate::edges::keep_strong;
use crate::estimate::pyramid::{Pyramid, steps_down, window_at};
use crate::estimate::{Request, Snapshot};
use crate::image::filter::dilate;
use crate::image::{Plane, Shape};
use crate::runtime::{Progress, Random, Result, tune};
use crate::spectral::Continuation;

pub struct Runner<'a> {
    widest: Shape,
    strongest: f32,
    request: Request<'a>,
    random: Random,
    /// Empty before the first level.
    pub kernel: Plane,
    pub snapshots: Vec<Snapshot>,
}

fn least_weight(noise: f32) -> f32 {
    tune("LMIN", 4e-4).max(tune("LNOISE", 4.0) * noise * noise)
}

fn predict_with(
    canvas: &mut Canvas,
    photo: &Plane,
    kernel: &Plane,
    weight: f32,
    growth: f32,
    progress: Progress,
) -> Result<Plane> {
    let mut sharp = canvas.blurred.clone();
    canvas.solver.set_kernel(kernel);
    canvas.solver.l0(&mut sharp, weight, Continuation { growth, limit: tune("LIMIT", 10.0) }, progress)?;
    canvas.refill(&sharp, photo);
    Ok(sharp)
}

/// The sharp edges that a kernel finds in a photo.
pub fn predict(canvas: &mut Canvas, photo: &Plane, kernel: &Plane, noise: f32, progress: Progress) -> Result<Plane> {
    predict_with(canvas, photo, kernel, least_weight(noise), 2.5, progress)
}

impl<'a> Runner<'a> {
    pub fn new(widest: Shape, strongest: f32, request: Request<'a>) -> Self {
        Self {
            widest,
            strongest,
            request,
            random: Random::new(request.seed),
            kernel: Plane::new((0, 0)),
            snapshots: Vec::new(),
        }
    }

    pub fn name(&self) -> (usize, f32) {
        (self.widest.0, self.strongest)
    }

    pub fn first_level(&self) -> usize {
        steps_down(self.widest, SQRT_2, tune("COARSEST", 5.0))
    }

    pub fn has_started(&self) -> bool {
        self.kernel.rows > 0
    }

    pub fn next_window(&self, level: usize) -> Shape {
        let most = window_at(self.widest, SQRT_2.powi(-(level as i32)));
        if !self.has_started() {
            return most;
        }
        let (down, across) = reach(&self.kernel);
        let (down, across) =
            if tune("SQUARE", 1.0) > 0.0 { (down.max(across), down.max(across)) } else { (down, across) };
        let side = |reach: usize| 2 * (reach as f32 * SQRT_2 * tune("GROW", 1.15) + 3.0).ceil() as usize + 1;
        (most.0.min(side(down)), most.1.min(side(across)))
    }

    pub fn advance(&mut self, level: usize, photo: &Photo, pyramid: &Pyramid, progress: Progress) -> Result<()> {
        let window = self.next_window(level);
        self.kernel = match self.has_started() {
            true => rescaled(&self.kernel, SQRT_2, window),
            false => reframe(
                &Plane { rows: 3, cols: 3, data: vec![0.0, 1.0, 0.0, 1.0, 4.0, 1.0, 0.0, 1.0, 0.0] },
                (0, 0),
                window,
            ),
        };
        normalise(&mut self.kernel);
        let iterations = self.request.quality.pick(tune("RITS_FAST", 3.0), tune("RITS", 5.0), 7.0) as usize;
        let noise = pyramid.noise * SQRT_2.powi(-(level as i32));
        let weight = |iteration: usize| {
            let remaining = level as f32 + (iterations - 1 - iteration) as f32 / iterations as f32;
            (tune("LMIN", 4e-4) * tune("LSTEP", 1.925).powf(remaining)).min(self.strongest).max(least_weight(noise))
        };
        let weights: Vec<f32> = (0..iterations).map(weight).collect();
        let sharp =
            self.alternate(photo, &weights, tune("RIDGE", 0.02), tune("FAINT_K", 0.05), tune("EDGE", 0.03), progress)?;
        if self.request.trace {
            self.snapshots
                .push(Snapshot { kernel: self.kernel.clone(), image: sharp.map(|value| value / pyramid.gain) });
        }
        Ok(())
    }

    pub fn finish(&mut self, photo: &Photo, pyramid: &Pyramid, progress: Progress) -> Result<()> {
        let weights = vec![least_weight(pyramid.noise) * tune("F_L", 1.0); tune("F_ITS", 0.0) as usize];
        if !weights.is_empty() {
            self.alternate(
                photo,
                &weights,
                tune("F_RIDGE", 0.02),
                tune("F_FAINT", 0.05),
                tune("F_EDGE", 0.03),
                progress,
            )?;
        }
        let power = tune("THIN", 1.0);
        self.kernel = self.kernel.map(|tap| tap.powf(power));
        normalise(&mut self.kernel);
        Ok(())
    }

    fn alternate(
        &mut self,
        photo: &Photo,
        weights: &[f32],
        ridge: f32,
        faint: f32,
        edge: f32,
        progress: Progress,
    ) -> Result<Plane> {
        let window = self.kernel.shape();
        let mut canvas = Canvas::new(photo, 0, window);
        let growth = self.request.quality.pick(tune("GROWTH_FAST", 4.0), tune("GROWTH", 2.5), 2.0);
        let avoid = tune("AVOID", 0.0);
        let clipped = (avoid > 0.0 && photo.readings.is_some())
            .then(|| {
                let reach = |side: usize| (avoid * side as f32).ceil() as usize;
                dilate(&photo.mask(0, Reading::Clipped), (reach(window.0), reach(window.1)))
                    .window((0, 0), canvas.blurred.shape())
            })
            .filter(|mask| (mask.count() as f32) < tune("AVOID_MAX", 0.5) * photo.channels[0].data.len() as f32);
        let mut sharp = Plane::new((0, 0));
        for &weight in weights {
            sharp = predict_with(&mut canvas, &photo.channels[0], &self.kernel, weight, growth, progress)?;
            let mut edges = canvas.inner_edges(&sharp, window);
            keep_strong(&mut edges, edge);
            if let Some(clipped) = &clipped {
                edges
                    .iter_mut()
                    .for_each(|plane| plane.update(clipped, |edge, clipped| if clipped { 0.0 } else { edge }));
            }
            let mut equations = canvas.equations(&edges, window);
            equations.add_ridge(ridge * equations.power());
            match self.request.kernel_priors {
                Some(priors) => equations.walk(&mut self.kernel, priors, &mut self.random, progress)?,
                None => equations.descend(
                    &mut self.kernel,
                    &Plane::new(window),
                    tune("DESCENT", 30.0) as usize,
                    progress,
                )?,
            }
            Cleanup { faint, light: tune("LIGHT", 0.02), speckles: false }.apply(&mut self.kernel);
        }
        self.kernel = reframe(&self.kernel, support_offset(&self.kernel), window);
        Ok(canvas.crop(&sharp))
    }
}
