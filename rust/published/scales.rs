//! Coarse to fine, as the published methods go: a fixed window, and an image handed from scale to scale.

use crate::blur::Blur;
use crate::blur::kernel::{identity, mass_offset, normalise, reframe, rescaled};
use crate::data::Photo;
use crate::image::{Interpolation, Plane, Rect, Shape, grey, resize};
use crate::observe::pyramid::{Pyramid, steps_down, window_at};
use crate::runtime::{Progress, Quality, Random, Result};
use crate::search::canvas::Canvas;
use crate::search::{Estimate, LONGEST, Request, Snapshot};
use crate::spectral::Continuation;

/// The window when none is given: generous for a hand-held shot, and still small enough to be found reliably.
const WINDOW: usize = 45;
/// A given kernel is refined from the scale where it is about this long, in a window this much larger than itself.
const REFINED_FROM: f32 = 16.0;
const ROOM: (f32, usize) = (1.3, 6);
/// The weight of the l0 prior in the first prediction under a given kernel.
const EDGE_WEIGHT: f32 = 3e-3;

/// What a method works on at one scale.
pub struct Scale<'a> {
    pub photo: Photo,
    /// The latest prediction of each channel, of the photo's size.
    pub sharp: Vec<Plane>,
    /// One, or one for each channel.
    pub kernels: Vec<Plane>,
    /// Scales still to come, and scales done or skipped.
    pub above: usize,
    pub below: usize,
    /// Whether `sharp` comes from the photo, and not from a coarser scale.
    pub is_first: bool,
    pub request: Request<'a>,
    pub random: Random,
}

/// The steps in which one method differs from the others.
pub trait Steps {
    /// The ratio of one scale to the next.
    const RATIO: f32;
    /// The kernel's size at the coarsest scale, at most.
    const COARSEST: f32;
    const SHRINK: Interpolation;
    const ENLARGE: Interpolation;

    /// Of the patch of a photo that is worked on, or six windows if that is more.
    fn side(_quality: Quality) -> usize {
        1024
    }

    /// A kernel at the next scale.
    fn enlarged(kernel: &Plane, window: Shape, _quality: Quality) -> Plane {
        rescaled(kernel, Self::RATIO, window)
    }

    fn window(bound: Shape, zoom: f32) -> Shape {
        window_at(bound, zoom)
    }

    fn first_kernel(&self, _photo: &Photo, window: Shape) -> Plane {
        identity(window)
    }

    fn work(&mut self, scale: &mut Scale, progress: Progress) -> Result<()>;
}

pub fn coarse_to_fine<M: Steps>(
    mut method: M,
    pyramid: &Pyramid,
    request: Request,
    progress: Progress,
) -> Result<Estimate> {
    let (rows, cols) = pyramid.shape();
    let given = request.initial.map(|kernels| kernels[0].shape());
    let roomy = |length: usize, photo: usize| ((ROOM.0 * length as f32) as usize + ROOM.1).min(photo).min(LONGEST);
    let usual = given.map_or((WINDOW.min(rows / 3), WINDOW.min(cols / 3)), |(height, width)| {
        (roomy(height, rows), roomy(width, cols))
    });
    let bound = if request.bound.is_some() { request.largest((rows, cols)) } else { usual };
    let patch = pyramid.best_window(1.0, M::side(request.quality).max(6 * bound.0.max(bound.1)).min(2048));
    let steps = steps_down(bound, M::RATIO, M::COARSEST).min(steps_down((rows.min(cols), 0), M::RATIO, 16.0));
    let (mut last, mut snapshots, mut random): (Option<Scale>, _, _) = (None, Vec::new(), Random::new(request.seed));
    let first = given.map_or(steps, |given| steps.min(steps_down(given, M::RATIO, REFINED_FROM)));
    for above in (0..=first).rev() {
        let zoom = M::RATIO.powi(-(above as i32));
        let (window, whole) = (M::window(bound, zoom), pyramid.shape_at(zoom));
        let scaled = |at: usize, from: usize, to: usize| (at * to + from / 2) / from;
        let span = |range: std::ops::Range<usize>, from, to: usize| {
            let start = scaled(range.start, from, to).min(to - 1);
            start..scaled(range.end, from, to).max(start + 1)
        };
        let own = Rect::spanning(span(patch.ys(), rows, whole.0), span(patch.xs(), cols, whole.1));
        let photo = pyramid.patch(zoom, own, M::SHRINK);
        let (count, is_first) = (if request.chromatic { photo.channels.len() } else { 1 }, last.is_none());
        let (sharp, kernels) = match last {
            None => match request.initial {
                None => (photo.channels.clone(), vec![method.first_kernel(&photo, window); count]),
                Some(given) => {
                    let given = if given.len() == count { given.to_vec() } else { vec![grey(given); count] };
                    let kernels: Vec<Plane> = given.iter().map(|kernel| rescaled(kernel, zoom, window)).collect();
                    (predicted(&photo, &kernels, progress)?, kernels)
                }
            },
            Some(Scale { sharp, kernels, .. }) => (
                sharp.iter().map(|plane| resize(plane, photo.shape(), M::ENLARGE)).collect(),
                kernels.iter().map(|kernel| M::enlarged(kernel, window, request.quality)).collect(),
            ),
        };
        let (below, random) = (steps - above, random.split());
        let mut scale = Scale { photo, sharp, kernels, above, below, is_first, request, random };
        let area = zoom * zoom;
        method.work(&mut scale, progress.part(if is_first { 0.0 } else { area / M::RATIO.powi(2) }, area))?;
        if request.trace {
            let image = grey(&scale.sharp).map(|value| value / pyramid.gain);
            snapshots.push(Snapshot { kernel: grey(&scale.kernels), image });
        }
        last = Some(scale);
    }
    Ok(Estimate { snapshots, ..Estimate::of(Blur::Uniform(last.map(|scale| scale.kernels).unwrap_or_default())) })
}

/// The edges that the kernels imply. A method that started from the photo itself would forget them at once.
fn predicted(photo: &Photo, kernels: &[Plane], progress: Progress) -> Result<Vec<Plane>> {
    let channel = |channel: usize| {
        let kernel = &kernels[channel % kernels.len()];
        let mut canvas = Canvas::new(photo, channel, kernel.shape());
        let mut sharp = canvas.blurred.clone();
        canvas.solver.set_kernel(kernel);
        canvas.solver.l0(&mut sharp, EDGE_WEIGHT, Continuation { growth: 2.0, limit: 1e5 }, progress)?;
        Ok(canvas.crop(&sharp))
    };
    (0..photo.channels.len()).map(channel).collect()
}

/// Moves the centre of mass to the centre of the window.
pub fn recentre(kernel: &mut Plane) {
    *kernel = reframe(kernel, mass_offset(kernel), kernel.shape());
    normalise(kernel);
}
