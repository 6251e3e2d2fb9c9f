//! Coarse to fine, as the published methods go: a fixed window, and an image handed from scale to scale.

use crate::blur::kernel::{identity, mass_offset, normalise, reframe, rescaled};
use crate::data::Photo;
use crate::image::{Interpolation, Plane, Rect, Shape, grey, resize};
use crate::runtime::{Progress, Random, Result};
use crate::search::pyramid::{Pyramid, steps_down, window_at};
use crate::search::{Found, Request, Snapshot, Verdict};

/// The window when none is given: generous for a hand-held shot, and still small enough to be found reliably.
const WINDOW: usize = 45;

/// What a method works on at one scale.
pub struct Rung<'a> {
    pub photo: Photo,
    /// The latest prediction of each channel, of the photo's size.
    pub sharp: Vec<Plane>,
    /// One, or one for each channel.
    pub kernels: Vec<Plane>,
    /// Scales still to come, and scales done.
    pub above: usize,
    pub below: usize,
    pub request: Request<'a>,
    pub random: Random,
}

/// The steps in which one method differs from the others.
pub trait Climber {
    /// The ratio of one scale to the next.
    const RATIO: f32;
    /// The kernel's size at the coarsest scale, at most.
    const COARSEST: f32;
    /// The side of the part of a photo that is worked on, or six windows if that is more.
    const SIDE: usize = 1024;
    const SHRINK: Interpolation;
    const ENLARGE: Interpolation;

    fn window(bound: Shape, zoom: f32) -> Shape {
        window_at(bound, zoom)
    }

    fn first_kernel(&self, _photo: &Photo, window: Shape) -> Plane {
        identity(window)
    }

    fn work(&mut self, rung: &mut Rung, progress: Progress) -> Result<()>;
}

pub fn climb<C: Climber>(mut climber: C, pyramid: &Pyramid, request: Request, progress: Progress) -> Result<Found> {
    let (rows, cols) = pyramid.shape();
    let usual = (WINDOW.min(rows / 3), WINDOW.min(cols / 3));
    let bound = if request.bound.is_some() { request.largest((rows, cols)) } else { usual };
    let part = pyramid.best_window(1.0, C::SIDE.max(6 * bound.0.max(bound.1)).min(2048));
    let steps = steps_down(bound, C::RATIO, C::COARSEST).min(steps_down((rows.min(cols), 0), C::RATIO, 16.0));
    let (mut last, mut snapshots, mut random): (Option<Rung>, _, _) = (None, Vec::new(), Random::new(request.seed));
    for above in (0..=steps).rev() {
        let zoom = C::RATIO.powi(-(above as i32));
        let (window, whole) = (C::window(bound, zoom), pyramid.shape_at(zoom));
        let scaled = |at: usize, from: usize, to: usize| (at * to + from / 2) / from;
        let span = |range: std::ops::Range<usize>, from, to: usize| {
            let start = scaled(range.start, from, to).min(to - 1);
            start..scaled(range.end, from, to).max(start + 1)
        };
        let photo = pyramid.part(
            zoom,
            Rect::spanning(span(part.ys(), rows, whole.0), span(part.xs(), cols, whole.1)),
            C::SHRINK,
        );
        let (sharp, kernels) = match last {
            None => (
                photo.channels.clone(),
                vec![climber.first_kernel(&photo, window); if request.chromatic { photo.channels.len() } else { 1 }],
            ),
            Some(Rung { sharp, kernels, .. }) => (
                sharp.iter().map(|plane| resize(plane, photo.shape(), C::ENLARGE)).collect(),
                kernels.iter().map(|kernel| rescaled(kernel, C::RATIO, window)).collect(),
            ),
        };
        let mut rung = Rung { photo, sharp, kernels, above, below: steps - above, request, random: random.split() };
        let area = zoom * zoom;
        climber.work(&mut rung, progress.part(if above == steps { 0.0 } else { area / C::RATIO.powi(2) }, area))?;
        if request.trace {
            snapshots.push(Snapshot {
                kernel: grey(&rung.kernels),
                image: grey(&rung.sharp).map(|value| value / pyramid.gain),
            });
        }
        last = Some(rung);
    }
    Ok(Found {
        kernels: last.map(|rung| rung.kernels).unwrap_or_default(),
        verdict: Verdict::Restored,
        snapshots,
        trust: None,
    })
}

/// Moves the centre of mass to the centre of the window.
pub fn recentre(kernel: &mut Plane) {
    *kernel = reframe(kernel, mass_offset(kernel), kernel.shape());
    normalise(kernel);
}
