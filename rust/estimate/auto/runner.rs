//! One hypothesis on its way from coarse to fine, in a window that follows its kernel.

use std::f32::consts::SQRT_2;

use super::entrants::{GENTLE, Style};
use crate::blur::kernel::{normalise, reach, reframe, rescaled, support_offset};
use crate::data::{Photo, Reading};
use crate::estimate::canvas::Canvas;
use crate::estimate::cleanup::{Cleanup, drop_haze};
use crate::estimate::edges::keep_strong;
use crate::estimate::pyramid::{Pyramid, steps_down, window_at};
use crate::estimate::{Request, Snapshot};
use crate::image::filter::{Curvature, dilate, gaussian, shock};
use crate::image::{Plane, Shape};
use crate::runtime::{Progress, Random, Result, tune};
use crate::spectral::Continuation;

pub struct Runner<'a> {
    widest: Shape,
    first_level: usize,
    style: Style,
    request: Request<'a>,
    random: Random,
    /// Empty before the first level.
    pub kernel: Plane,
    pub snapshots: Vec<Snapshot>,
}

pub fn zoom(level: usize) -> f32 {
    SQRT_2.powi(-(level as i32))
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
pub fn predict(
    canvas: &mut Canvas,
    photo: &Plane,
    kernel: &Plane,
    levels: f32,
    noise: f32,
    progress: Progress,
) -> Result<Plane> {
    predict_with(
        canvas,
        photo,
        kernel,
        (4e-4 * 1.925f32.powf(levels)).min(0.004).max(least_weight(noise)),
        3.5,
        progress,
    )
}

impl<'a> Runner<'a> {
    pub fn new(widest: Shape, style: Style, request: Request<'a>) -> Self {
        let (first_level, random) = (steps_down(widest, SQRT_2, tune("COARSEST", 5.0)), Random::new(request.seed));
        Self { widest, first_level, style, request, random, kernel: Plane::new((0, 0)), snapshots: Vec::new() }
    }

    pub fn name(&self) -> String {
        format!(
            "{}/{}{}{}{}",
            self.widest.0,
            if self.style.strongest > 0.01 { "S" } else { "g" },
            if self.style.ridge > 0.05 { "r" } else { "" },
            if self.style.edge > 0.0 { "e" } else { "" },
            if self.style.shock { "k" } else { "" }
        )
    }

    pub fn first_level(&self) -> usize {
        self.first_level
    }

    /// Takes over the room that another runner had to grow in.
    pub fn widen_to(&mut self, other: &Self) {
        self.widest = (self.widest.0.max(other.widest.0), self.widest.1.max(other.widest.1));
    }

    pub fn next_window(&self, level: usize) -> Shape {
        let most = window_at(self.widest, zoom(level));
        if level == self.first_level {
            return most;
        }
        let (down, across) = reach(&self.kernel);
        let side = |reach: usize| 2 * (reach as f32 * SQRT_2 * tune("GROW", 1.15) + 3.0).ceil() as usize + 1;
        (most.0.min(side(down)), most.1.min(side(across)))
    }

    pub fn advance(&mut self, level: usize, photo: &Photo, pyramid: &Pyramid, progress: Progress) -> Result<()> {
        let window = self.next_window(level);
        self.kernel = match level == self.first_level {
            true => reframe(
                &Plane { rows: 3, cols: 3, data: vec![0.0, 1.0, 0.0, 1.0, 4.0, 1.0, 0.0, 1.0, 0.0] },
                (0, 0),
                window,
            ),
            false => rescaled(&self.kernel, SQRT_2, window),
        };
        normalise(&mut self.kernel);
        let iterations = self.request.quality.pick(tune("RITS_FAST", 3.0), tune("RITS", 5.0), 7.0);
        let iterations = (iterations
            * if level == 0 {
                tune("L0_ITS", 0.6)
            } else if level >= 4 {
                tune("COARSE_ITS", 1.0)
            } else {
                1.0
            }) as usize;
        let style = if level as f32 >= tune("STYLED", 1.0) { self.style } else { GENTLE };
        let weight = |iteration: usize| {
            let remaining = level as f32 + (iterations - 1 - iteration) as f32 / iterations as f32;
            (tune("LMIN", 4e-4) * tune("LSTEP", 1.925).powf(remaining))
                .min(style.strongest)
                .max(least_weight(pyramid.noise * zoom(level)))
        };
        let weights: Vec<f32> = (0..iterations).map(weight).collect();
        let sharp = self.alternate(photo, &weights, style, tune("FAINT_K", 0.05), tune("EDGE", 0.03), progress)?;
        if self.request.trace {
            self.snapshots
                .push(Snapshot { kernel: self.kernel.clone(), image: sharp.map(|value| value / pyramid.gain) });
        }
        Ok(())
    }

    /// Some more iterations at full size, with room to grow.
    pub fn finish(&mut self, photo: &Photo, pyramid: &Pyramid, progress: Progress) -> Result<()> {
        let weights = vec![
            least_weight(pyramid.noise) * tune("F_L", 1.0);
            self.request.quality.pick(tune("F_ITS_FAST", 1.0), tune("F_ITS", 4.0), 6.0) as usize
        ];
        if !weights.is_empty() {
            let ((down, across), most) =
                (reach(&self.kernel), window_at(self.request.bound.unwrap_or(photo.shape()), 1.0));
            self.kernel = reframe(&self.kernel, (0, 0), ((2 * down + 7).min(most.0), (2 * across + 7).min(most.1)));
            self.alternate(
                photo,
                &weights,
                Style { ridge: tune("F_RIDGE", 0.003), ..GENTLE },
                tune("F_FAINT", 0.0),
                tune("F_EDGE", 0.045),
                progress,
            )?;
        }
        Ok(())
    }

    fn alternate(
        &mut self,
        photo: &Photo,
        weights: &[f32],
        style: Style,
        faint: f32,
        edge: f32,
        progress: Progress,
    ) -> Result<Plane> {
        let window = self.kernel.shape();
        let mut canvas = Canvas::new(photo, 0, window);
        let growth = self.request.quality.pick(tune("GROWTH_FAST", 5.0), tune("GROWTH", 3.5), 2.5);
        let avoid = tune("AVOID", 0.1);
        let clipped = (avoid > 0.0 && photo.readings.is_some())
            .then(|| {
                let reach = |side: usize| (avoid * side as f32).ceil() as usize;
                dilate(&photo.mask(0, Reading::Clipped), (reach(window.0), reach(window.1)))
                    .window((0, 0), canvas.blurred.shape())
            })
            .filter(|mask| (mask.count() as f32) < tune("AVOID_MAX", 0.25) * photo.channels[0].data.len() as f32);
        let mut sharp = Plane::new((0, 0));
        for &weight in weights {
            sharp = predict_with(&mut canvas, &photo.channels[0], &self.kernel, weight, growth, progress)?;
            if style.shock && weight > 0.001 {
                sharp = shock(&gaussian(&sharp, 0.5), Curvature::AlongGradient, 1.0);
            }
            let mut edges = canvas.inner_edges(&sharp, window);
            keep_strong(&mut edges, edge.max(style.edge * weight.sqrt()));
            if let Some(clipped) = &clipped {
                edges.iter_mut().for_each(|plane| {
                    plane.update(clipped, |edge, clipped| edge * crate::runtime::simd::indicator(!clipped))
                });
            }
            let mut equations = canvas.equations(&edges, window);
            equations.add_ridge(style.ridge * equations.power());
            match self.request.kernel_priors {
                Some(priors) => equations.walk(&mut self.kernel, priors, &mut self.random, progress)?,
                None => equations.descend(
                    &mut self.kernel,
                    &Plane::new(window),
                    tune("DESCENT", 20.0) as usize,
                    progress,
                )?,
            }
            let last = faint == 0.0;
            drop_haze(
                &mut self.kernel,
                if last { 0.8 } else { tune("HAZE_S", 0.3) },
                if last { tune("HAZE_F", 0.1) } else { tune("HAZE", 0.14) },
            );
            let faint = 0.0;
            Cleanup { faint, light: tune("LIGHT", 0.02), speckles: false }.apply(&mut self.kernel);
        }
        self.kernel = reframe(&self.kernel, support_offset(&self.kernel), window);
        Ok(canvas.crop(&sharp))
    }
}
