//! Kernels cut from the trails of lamps and glints (after Hu et al. 2014). A point of light draws the kernel itself,
//! so a thin bright piece whose shape recurs across the photo is one.

use rayon::prelude::*;

use super::learned::{REFINED_FROM, ScaledKernel};
use super::{Family, Proposal, Proposer, Search};
use crate::blur::kernel::{centred, normalise, reframe, taps};
use crate::image::filter::{dilate, gaussian, opening};
use crate::image::{Mask, Plane, Rect, Shape, pieces};
use crate::observe::Curve;
use crate::observe::pyramid::{Pyramid, steps_down, zoom};
use crate::runtime::{Progress, Result};

/// Trails are sought where the photo's longer side is at most this.
const SIDE: f32 = 1400.0;
/// A trail is at most this many pixels to either side of its middle line.
const HALF_WIDTH: usize = 4;
/// Pieces are cut at these heights above their background, so that faint trails stay whole and near ones apart.
const HEIGHTS: [f32; 4] = [0.05, 0.1, 0.19, 0.34];
const LENGTHS: std::ops::RangeInclusive<usize> = 7..=150;
/// The clearest pieces are compared with each other, and a piece is scored by its best few matches.
const COMPARED: usize = 56;
const MATCHES: usize = 3;
/// Pieces of an ordinary scene score up to this by chance.
const LEAST_SCORE: f32 = 1.4;
/// A second proposal is less like the first than this.
const ALIKE: f32 = 0.9;

struct Trail {
    place: Rect,
    /// Its light, centred, and the unit-length roots of that, which clipping changes less.
    light: Plane,
    roots: Plane,
    /// How far it stands out from its rim.
    clarity: f32,
}

pub struct Trails;

impl Proposer for Trails {
    fn propose(&self, search: &Search, _: Option<&Proposal>, progress: Progress) -> Result<Vec<Proposal>> {
        let found = find(search.pyramid, search.request.quality.pick(1, 1, 3), progress)?;
        found.par_iter().map(|trail| trail.within(REFINED_FROM).refined(Family::Trail, search, progress)).collect()
    }
}

/// The likeliest first.
fn find(pyramid: &Pyramid, count: usize, progress: Progress) -> Result<Vec<ScaledKernel>> {
    let level = steps_down(pyramid.shape(), std::f32::consts::SQRT_2, SIDE);
    let photo = pyramid.plain(zoom(level), Rect::of(pyramid.shape_at(zoom(level))));
    let soft = gaussian(&photo, 0.7);
    let ground = opening(&soft, HALF_WIDTH);
    let (height, ground) = (soft.zip(&ground, |value, ground| value - ground), gaussian(&ground, 1.5));
    let at_height = |&least: &f32| {
        let cut = |piece: &Vec<Shape>| Trail::cut(piece, &photo, &ground, &height);
        pieces(height.map(|height| height > least)).iter().filter_map(cut).collect::<Vec<_>>()
    };
    let mut trails: Vec<Trail> = HEIGHTS.par_iter().flat_map(at_height).collect();
    progress.check()?;
    let promise = |trail: &Trail| trail.clarity * trail.length().sqrt();
    trails.sort_by(|a, b| promise(b).total_cmp(&promise(a)));
    trails.truncate(COMPARED);

    let mut scored: Vec<(f32, &Trail)> = trails.par_iter().map(|trail| (trail.score(&trails), trail)).collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut chosen: Vec<&Trail> = Vec::new();
    for (score, trail) in scored {
        if chosen.len() < count && score > LEAST_SCORE && chosen.iter().all(|other| trail.matching(other) < ALIKE) {
            chosen.push(trail);
        }
    }
    Ok(chosen.iter().map(|trail| ScaledKernel { kernel: trail.light.clone(), level }).collect())
}

impl Trail {
    fn cut(piece: &[Shape], photo: &Plane, ground: &Plane, height: &Plane) -> Option<Self> {
        let bounds = Rect::around(piece.iter().copied())?;
        let (length, place) = (bounds.rows.max(bounds.cols), bounds.grown((2, 2), photo.shape()));
        let whole = place.shape() == (bounds.rows + 4, bounds.cols + 4);
        if !whole || !LENGTHS.contains(&length) || piece.len() > (2 * HALF_WIDTH + 1) * length {
            return None;
        }
        let mut own = Mask::new(place.shape());
        piece.iter().for_each(|&(y, x)| own[(y - place.top, x - place.left)] = true);
        let (body, height) = (dilate(&own, (1, 1)), height.crop(place));
        let rim = dilate(&body, (1, 1)).zip(&body, |near, body| near && !body);
        let mean = |mask: &Mask| height.dot(&mask.to_plane()) as f32 / mask.count().max(1) as f32;
        let above = |value: f32, ground: f32| (Curve::Gamma.light(value) - Curve::Gamma.light(ground)).max(0.0);
        let mut light =
            photo.crop(place).zip(&ground.crop(place), above).zip(&body.to_plane(), |light, body| light * body);
        normalise(&mut light);
        let light = centred(&[light]).remove(0);
        Some(Self {
            place,
            roots: centred(&[light.map(f32::sqrt)]).remove(0),
            light,
            clarity: mean(&own) / (mean(&rim) + 0.02),
        })
    }

    fn length(&self) -> f32 {
        (self.place.rows.max(self.place.cols) - 4) as f32
    }

    /// The correlation of their roots, at the best of the shifts nearby.
    fn matching(&self, other: &Self) -> f32 {
        const REACH: usize = 3;
        let roots = reframe(&other.roots, (0, 0), (self.roots.rows + 2 * REACH, self.roots.cols + 2 * REACH));
        let mut sums = [[0.0; 2 * REACH + 1]; 2 * REACH + 1];
        for (y, x, root) in self.roots.indexed().filter(|tap| tap.2 > 0.0) {
            for (down, sums) in sums.iter_mut().enumerate() {
                crate::runtime::simd::add_scaled(sums, &roots.row(y + down)[x..], root);
            }
        }
        sums.into_iter().flatten().fold(0.0, f32::max)
    }

    /// Short pieces match by chance, and the trail of a wide lamp is thicker than the kernel.
    fn score(&self, all: &[Self]) -> f32 {
        let is_apart = |a: &Self, b: &Self| {
            let ((ay, ax), (by, bx)) = (a.place.centre(), b.place.centre());
            (ay - by).hypot(ax - bx) > 0.5 * a.length().max(b.length())
        };
        let others =
            all.iter().filter(|other| is_apart(self, other) && (0.6..1.6).contains(&(other.length() / self.length())));
        let mut matches: Vec<(f32, &Self)> = others.map(|other| (self.matching(other), other)).collect();
        matches.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut kept: Vec<(f32, &Self)> = Vec::new();
        for (matching, other) in matches {
            if kept.len() < MATCHES && kept.iter().all(|twin| is_apart(twin.1, other)) {
                kept.push((matching, other));
            }
        }
        let least = 0.3 * self.light.max();
        let thickness = taps(&self.light).iter().filter(|tap| tap.2 > least).count() as f32;
        let support = kept.iter().map(|twin| twin.0).sum::<f32>() / MATCHES as f32;
        support * self.length().powf(0.15) * self.clarity.powf(0.05) * thickness.powf(-0.03)
    }
}
