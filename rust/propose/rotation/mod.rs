//! The blur of a camera that turned. Patches all over the photo refine their own kernels, one smooth path is fitted to
//! them all, and its kernels are handed back to the patches, from coarse to fine.

mod fit;
mod order;

use rayon::prelude::*;

use self::fit::{LocalKernel, fit};
use super::l0::polished;
use super::learned::{ScaledKernel, framed, refine};
use super::{Family, Proposal, Proposer, Search};
use crate::blur::kernel::{length, normalise, shrunk};
use crate::blur::path::{Path, Place, place_of, time_of};
use crate::image::differences::structure;
use crate::image::{Interpolation, Plane, Rect};
use crate::observe::pyramid::{Pyramid, window_at, zoom};
use crate::runtime::{Progress, Result};
use crate::search::cleanup::tidied;

/// The path is fitted at the level where the kernel is no longer than this, to so many patches a side, of this size.
/// The first round, which most photos do not pass, takes one fewer.
const LONGEST: f32 = 52.0;
const PATCHES: usize = 4;
const SIDE: usize = 168;
/// The search ends unless turning explains this much more of the patches' first kernels than one kernel does, as a log.
const LEAST_EXPLAINED: f32 = 0.15;

pub struct Rotation;

impl Proposer for Rotation {
    fn propose(&self, search: &Search, best: Option<&Proposal>, progress: Progress) -> Result<Vec<Proposal>> {
        let (Some(best), &Search { pyramid, request, .. }) = (best, search) else { return Ok(Vec::new()) };
        let (single, is_asked_for) = (best.kernel(), request.asks_for_field());
        let finest = ScaledKernel { kernel: single.clone(), level: 0 }.within(LONGEST).level;
        let (rounds, mut path) = (request.quality.pick(3, 6, 10), best.path);
        for round in 0..rounds {
            let zoom = zoom(finest + usize::from(round == 0));
            let (start, scaled) = (shrunk(&single, zoom, pyramid.shape()), path.map(|path| path.scaled(zoom)));
            let expected = |place: Place| scaled.map_or_else(|| start.clone(), |path| path.kernel_at(place));
            // The refiner finds the shapes, and the l0 prior then makes them exact.
            let improved = |kernel: Plane, patch: Rect, plane: &Plane| {
                if 3 * round >= 2 * rounds {
                    return polished(&kernel, pyramid.patch(zoom, patch, Interpolation::Area), search, progress);
                }
                (0..if round == 0 || is_asked_for { 2 } else { 1 }).try_fold(kernel, |kernel, _| {
                    Ok(tidied(&refine(plane, &framed(&kernel, 1.0, plane.shape()), progress)?.kernel))
                })
            };
            let kernels = local_kernels(pyramid, zoom, PATCHES - usize::from(round == 0), expected, improved)?;
            if kernels.len() < 3 {
                return Ok(Vec::new());
            }
            let fitted = match scaled {
                Some(path) => fit(path, &kernels, true).0,
                None => match first_fit(&start, &kernels) {
                    (path, explained) if explained > LEAST_EXPLAINED || is_asked_for => path,
                    _ => return Ok(Vec::new()),
                },
            };
            path = Some(fitted.scaled(1.0 / zoom));
            progress.report(round + 1, rounds)?;
        }
        let most = window_at(request.largest(pyramid.shape()), 1.0);
        let blur = path.map(|path| path.blur(pyramid.shape(), most, true));
        Ok(blur.into_iter().map(|blur| Proposal { path, ..Proposal::new(Family::Rotation, blur) }).collect())
    }
}

/// Of each patch, from the kernel that is expected there.
fn local_kernels(
    pyramid: &Pyramid,
    zoom: f32,
    patches: usize,
    expected: impl Fn(Place) -> Plane + Sync,
    improved: impl Fn(Plane, Rect, &Plane) -> Result<Plane> + Sync,
) -> Result<Vec<LocalKernel>> {
    let shape = pyramid.shape_at(zoom);
    let side = SIDE.min(shape.0.max(shape.1) * 2 / 5).max(4 * length(&expected((0.0, 0.0))));
    let local = |&patch: &Rect| {
        let (place, plane) = (place_of(patch.centre(), shape), pyramid.plain(zoom, patch));
        let mut kernel = improved(expected(place), patch, &plane)?;
        normalise(&mut kernel);
        // Along edges that all run one way, a kernel can have any length.
        let (corners, all) = structure(&plane);
        Ok(LocalKernel::new(place, kernel, (corners / (all + 1e-12)).powi(2) + 1e-3))
    };
    pyramid.spread_windows(zoom, side, patches).par_iter().map(local).collect()
}

/// The best of several starts, and how much more it explains than one kernel. A roll that is slow or swings back has no
/// slope at zero, so some starts have one already.
fn first_fit(kernel: &Plane, kernels: &[LocalKernel]) -> (Path, f32) {
    let (rigid, before) = fit(order::path_through(kernel), kernels, false);
    let size = 2.0 + 0.25 * length(kernel) as f32;
    let with_roll = |&(even, swing): &(f32, f32)| {
        let roll = |time: f32| size * (even * time + 4.0 * swing * time * time);
        let knots = std::array::from_fn(|knot| [rigid.knots[knot][0], rigid.knots[knot][1], roll(time_of(knot))]);
        fit(Path { knots, ..rigid }, kernels, true)
    };
    let fits: Vec<(Path, f32)> = [(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)].par_iter().map(with_roll).collect();
    let (path, after) = fits.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((rigid, before));
    (path, before - after)
}
