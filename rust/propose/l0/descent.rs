//! One hypothesis on its way from coarse to fine, in a window that follows its kernel.

use std::f32::consts::SQRT_2;

use super::starts::{GENTLE, Style};
use crate::blur::kernel::{centred, extent, normalise, reach, reframe, rescaled, support_offset};
use crate::data::{Photo, Reading};
use crate::image::filter::dilate;
use crate::image::{Plane, Shape};
use crate::observe::pyramid::{Pyramid, steps_down, window_at, zoom};
use crate::runtime::{Progress, Random, Result};
use crate::search::canvas::Canvas;
use crate::search::cleanup::{Cleanup, Haze};
use crate::search::prediction::{Prediction, edge_weight};
use crate::search::{Request, Snapshot};
use crate::spectral::Periodogram;

/// A descent starts at the level where its widest kernel has this many pixels.
const COARSEST: f32 = 5.0;
/// From level to level the window may grow by this factor and this many pixels, beyond what the zoom needs.
const ROOM: (f32, f32) = (1.15, 3.0);
/// Sweeps of coordinate descent in one fit of the kernel.
const SWEEPS: usize = 20;
/// The least ridge, over the noise's variance. With less, a kernel fits the noise by falling apart into dots.
const RIDGE_PER_VARIANCE: f32 = 10.0;
/// Pieces of the kernel with less than this share of its mass are noise.
const LIGHT_PIECE: f32 = 0.02;
/// Edges this close to a clipped pixel, as a share of the window, are not fitted to: a light's trail looks sharp.
const CLIPPED_REACH: f32 = 0.1;
/// If that would cover more than this share of the photo, the white is paper or sky, and its edges are needed.
const CLIPPED_SHARE: f32 = 0.25;

/// How a kernel is fitted to a prediction.
#[derive(Clone, Copy)]
struct Fitting {
    style: Style,
    /// Shorter gradients are left out.
    shortest: f32,
    haze: Haze,
}

const COARSE: Fitting = Fitting { style: GENTLE, shortest: 0.03, haze: Haze { sigma: 0.3, share: 0.14 } };
/// Once the shape is known, a thinner kernel with fainter trails can be trusted.
const FINISHING: Fitting =
    Fitting { style: Style { ridge: 0.003, ..GENTLE }, shortest: 0.035, haze: Haze { sigma: 0.8, share: 0.18 } };
/// A patch of fewer pixels than this leaves a thicker haze, up to twice as thick under this much noise.
const FEW_PIXELS: f32 = 50_000.0;
const HAZY_NOISE: f32 = 0.008;

/// What descents work on at one level.
pub struct Patch {
    pub photo: Photo,
    /// If any of them needs it.
    pub spectrum: Option<Periodogram>,
}

pub struct Descent<'a> {
    widest: Shape,
    pub first_level: usize,
    style: Style,
    request: Request<'a>,
    random: Random,
    /// Empty before the first level.
    pub kernel: Plane,
    pub snapshots: Vec<Snapshot>,
}

impl<'a> Descent<'a> {
    pub fn new(widest: Shape, style: Style, request: Request<'a>) -> Self {
        let (first_level, random) = (steps_down(widest, SQRT_2, COARSEST), Random::new(request.seed));
        Self { widest, first_level, style, request, random, kernel: Plane::new((0, 0)), snapshots: Vec::new() }
    }

    pub fn holding(kernel: &Plane, request: Request<'a>) -> Self {
        Self { kernel: kernel.clone(), ..Self::new(kernel.shape(), GENTLE, request) }
    }

    /// Takes over the room that another descent had to grow in.
    pub fn widen_to(&mut self, other: &Self) {
        self.widest = (self.widest.0.max(other.widest.0), self.widest.1.max(other.widest.1));
    }

    pub fn next_window(&self, level: usize) -> Shape {
        let most = window_at(self.widest, zoom(level));
        if level == self.first_level {
            return most;
        }
        let (down, across) = reach(&self.kernel);
        let side = |reach: usize| 2 * (reach as f32 * SQRT_2 * ROOM.0 + ROOM.1).ceil() as usize + 1;
        (most.0.min(side(down)), most.1.min(side(across)))
    }

    /// Whether the spectrum pulls on its kernel at this level.
    pub fn needs_spectrum(&self, level: usize) -> bool {
        level > 0 && self.style.spectrum > 0.0
    }

    pub fn advance(&mut self, level: usize, patch: &Patch, pyramid: &Pyramid, progress: Progress) -> Result<()> {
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
        // At full size the finish adds more.
        let quality = self.request.quality;
        let iterations = if level == 0 { quality.pick(2, 4, 4) } else { quality.pick(4, 5, 5) };
        let noise = pyramid.noise * zoom(level);
        let fitting = if level > 0 { Fitting { style: self.style, ..COARSE } } else { COARSE };
        let weight =
            |left: usize| edge_weight(level as f32 + left as f32 / iterations as f32, fitting.style.strongest, noise);
        let sharp = self.alternate(patch, (0..iterations).rev().map(weight), fitting, pyramid, progress)?;
        if self.request.trace {
            self.snapshots
                .push(Snapshot { kernel: self.kernel.clone(), image: sharp.map(|value| value / pyramid.gain) });
        }
        Ok(())
    }

    /// Takes up a kernel that was found in another way, with the weights of a last level. `pyramid` gave the photo.
    pub fn resume(&mut self, photo: Photo, pyramid: &Pyramid, progress: Progress) -> Result<()> {
        let weight = |levels: f32| edge_weight(levels, COARSE.style.strongest, pyramid.noise);
        self.make_room(photo.shape());
        let weights = [0.67, 0.33, 0.0].into_iter().map(weight);
        self.alternate(&Patch { photo, spectrum: None }, weights, COARSE, pyramid, progress).map(drop)
    }

    /// Some more iterations, for a kernel whose shape is known.
    pub fn finish(&mut self, photo: Photo, iterations: usize, pyramid: &Pyramid, progress: Progress) -> Result<()> {
        self.make_room(photo.shape());
        let weights = std::iter::repeat_n(edge_weight(0.0, FINISHING.style.strongest, pyramid.noise), iterations);
        let scarcity = (1.0 - photo.channels[0].data.len() as f32 / FEW_PIXELS).max(0.0);
        let share = FINISHING.haze.share * (1.0 + (scarcity * pyramid.noise / HAZY_NOISE).min(1.0));
        let fitting = Fitting { haze: Haze { share, ..FINISHING.haze }, ..FINISHING };
        self.alternate(&Patch { photo, spectrum: None }, weights, fitting, pyramid, progress)?;
        self.kernel = centred(std::slice::from_ref(&self.kernel)).swap_remove(0);
        Ok(())
    }

    fn make_room(&mut self, photo: Shape) {
        let (offset, (rows, cols)) = (support_offset(&self.kernel), extent(&self.kernel));
        let most = window_at(self.request.largest(photo), 1.0);
        self.kernel = reframe(&self.kernel, offset, (((rows + 6) | 1).min(most.0), ((cols + 6) | 1).min(most.1)));
    }

    /// At full size, of about this side, or larger if the kernel needs it.
    pub fn patch(&self, pyramid: &Pyramid, side: usize) -> Photo {
        let (rows, cols) = extent(&self.kernel);
        pyramid.best_patch(1.0, side.max(4 * rows.max(cols)))
    }

    /// For each weight, predicts the edges and fits the kernel to them. Returns the last prediction.
    fn alternate(
        &mut self,
        Patch { photo, spectrum }: &Patch,
        weights: impl Iterator<Item = f32>,
        fitting: Fitting,
        pyramid: &Pyramid,
        progress: Progress,
    ) -> Result<Plane> {
        let (window, Fitting { style, shortest, haze }) = (self.kernel.shape(), fitting);
        let mut canvas = Canvas::new(photo, 0, window);
        let usable = away_from_lights(photo, pyramid.clipped_as(), window)
            .map(|usable| usable.window((0, 0), canvas.blurred.shape()));
        let mut sharp = Plane::new((0, 0));
        for weight in weights {
            let shortest = shortest.max(style.edge * weight.sqrt());
            let prediction = Prediction { weight, shock: style.shock, shortest, quality: self.request.quality };
            let mut edges;
            (sharp, edges) = prediction.run(&mut canvas, &photo.channels[0], &self.kernel, progress)?;
            if let Some(usable) = &usable {
                edges.iter_mut().for_each(|plane| plane.update(usable, |edge, usable| edge * usable));
            }
            let mut equations = canvas.equations(&edges, window);
            equations.add_ridge(style.ridge.max(RIDGE_PER_VARIANCE * pyramid.noise.powi(2)) * equations.power());
            if let Some(spectrum) = spectrum
                && style.spectrum > 0.0
            {
                equations.add_zeros(spectrum, &self.kernel, style.spectrum * equations.power());
            }
            match self.request.kernel_priors {
                Some(priors) => equations.walk(&mut self.kernel, priors, &mut self.random, progress)?,
                None => equations.descend(&mut self.kernel, &Plane::new(window), SWEEPS, progress)?,
            }
            haze.remove(&mut self.kernel);
            Cleanup { faint: 0.0, light: LIGHT_PIECE, speckles: false }.apply(&mut self.kernel);
        }
        self.kernel = reframe(&self.kernel, support_offset(&self.kernel), window);
        Ok(canvas.crop(&sharp))
    }
}

/// One where edges may be fitted to, if that is not everywhere.
fn away_from_lights(photo: &Photo, clipped: Reading, window: Shape) -> Option<Plane> {
    photo.readings.as_ref()?;
    let reach = |side: usize| (CLIPPED_REACH * side as f32).ceil() as usize;
    let near = dilate(&photo.mask(0, clipped), (reach(window.0), reach(window.1)));
    ((near.count() as f32) < CLIPPED_SHARE * near.data.len() as f32).then(|| near.map(|near| !near).to_plane())
}
