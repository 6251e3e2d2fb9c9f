//! Improving a kernel by the trained step, at one scale or from coarse to fine.

mod step;

use std::f32::consts::SQRT_2;

pub use step::{Step, refine};

use super::{Family, Proposal, Proposer, Search};
use crate::blur::Blur;
use crate::blur::kernel::{centred, extent, identity, normalise, reframe, rescaled, support_offset};
use crate::image::filter::gaussian;
use crate::image::{Plane, Rect, Shape, pieces};
use crate::observe::pyramid::{steps_down, window_at, zoom};
use crate::runtime::{Progress, Result};
use crate::search::Snapshot;
use crate::search::cleanup::tidied;

/// A kernel that is nearly right is refined from the level where it is no longer than this.
pub const REFINED_FROM: f32 = 56.0;
/// Echoes hold less than this share of a kernel's light.
const ECHO: f32 = 0.25;
/// A window is larger than its kernel by this factor and this many pixels, so that the kernel can grow.
const ROOM: (f32, f32) = (1.15, 9.0);
/// A kernel is not followed to a level where it is longer than this. The step has seen none, and they cost much.
const LONGEST: f32 = 84.0;
/// A patch is at least this many windows wide.
const WINDOWS: usize = 4;
/// A step finds a blur of this many pixels from nothing.
const SHOWS: f32 = 4.0;

pub enum Learned {
    /// From no blur, at the level where the photo's shorter side is about this long.
    Blind(f32),
    /// From no blur, at the level where the blur looks just long enough to show. Coarser ones may show only a pattern.
    Short,
    FromBest,
}

impl Proposer for Learned {
    fn propose(&self, search: &Search, best: Option<&Proposal>, progress: Progress) -> Result<Vec<Proposal>> {
        let start = match *self {
            Self::Blind(side) => Some(ScaledKernel::blank(search, side)),
            Self::Short => Some(ScaledKernel::blank_at(steps_down((search.length as usize, 0), SQRT_2, SHOWS))),
            Self::FromBest => best
                .filter(|best| !matches!(best.family, Family::Learned | Family::Trail))
                .map(|best| ScaledKernel { kernel: best.kernel(), level: 0 }.within(REFINED_FROM)),
        };
        start.into_iter().map(|start| start.refined(Family::Learned, search, progress)).collect()
    }
}

/// A kernel at a level of the √2 pyramid.
#[derive(Clone)]
pub struct ScaledKernel {
    pub kernel: Plane,
    pub level: usize,
}

impl ScaledKernel {
    /// No blur, at the level where the photo's shorter side is about `side`, or where any kernel worth trying is small.
    fn blank(search @ Search { pyramid, request, .. }: &Search, side: f32) -> Self {
        let (rows, cols) = pyramid.shape();
        let level = (rows.min(cols) as f32 / side).log(SQRT_2).round() as usize;
        let level = level.min(steps_down(request.largest((rows, cols)), SQRT_2, 7.0));
        let level = level.min(steps_down((search.longest(), 0), SQRT_2, 5.0));
        Self::blank_at(level.max(usize::from(rows.min(cols) >= 32)))
    }

    fn blank_at(level: usize) -> Self {
        Self { kernel: gaussian(&identity((5, 5)), 0.5), level }
    }

    /// At the finest level at which it is no longer than `length`.
    pub fn within(&self, length: f32) -> Self {
        let levels = steps_down(extent(&self.kernel), SQRT_2, length);
        let kernel =
            if levels > 0 { rescaled(&self.kernel, zoom(levels), self.kernel.shape()) } else { self.kernel.clone() };
        Self { kernel, level: self.level + levels }
    }

    /// At level zero, centred, and within the bound.
    pub fn full_size(&self, Search { pyramid, request, .. }: &Search) -> Plane {
        let (kernel, factor) = (tidied(&self.kernel), 1.0 / zoom(self.level));
        let side = |length: usize| ((length + 2) as f32 * factor) as usize | 1;
        let kernel = centred(&[rescaled(&kernel, factor, (side(kernel.rows), side(kernel.cols)))]).remove(0);
        let (most, (rows, cols)) = (window_at(request.largest(pyramid.shape()), 1.0), extent(&kernel));
        let offset = if rows > most.0 || cols > most.1 { (0, 0) } else { support_offset(&kernel) };
        let mut kernel = reframe(&kernel, offset, most);
        normalise(&mut kernel);
        centred(&[kernel]).remove(0)
    }

    /// Down to the finest level that it fits.
    pub fn refined(mut self, family: Family, search: &Search, progress: Progress) -> Result<Proposal> {
        let (&Search { pyramid, request, .. }, progress) = (search, progress.part(0.0, 0.0));
        // How many steps are made at each level and at the last, and on patches of what side.
        let (coarse, finest) = request.quality.pick(((1, 144), (2, 208)), ((2, 176), (2, 288)), ((3, 256), (4, 448)));
        let (mut growth, mut snapshots) = (1.0, Vec::new());
        loop {
            let (rows, cols) = extent(&tidied(&self.kernel));
            let last = self.level == 0 || rows.max(cols) as f32 * growth * SQRT_2 > LONGEST;
            let (steps, side) = if last { finest } else { coarse };
            let (shape, bound) =
                (pyramid.shape_at(zoom(self.level)), window_at(request.largest(pyramid.shape()), zoom(self.level)));
            for done in 1..=steps {
                let given = framed(&self.kernel, std::mem::replace(&mut growth, 1.0), shape);
                let patch = pyramid.best_window(zoom(self.level), side.max(WINDOWS * given.rows.max(given.cols)));
                let Step { kernel, restored, .. } = refine(&pyramid.plain(zoom(self.level), patch), &given, progress)?;
                let kept = (bound.0.min(kernel.rows + 1), bound.1.min(kernel.cols + 1));
                self.kernel = reframe(&kernel, (0, 0), kept);
                normalise(&mut self.kernel);
                if done == steps && request.trace {
                    snapshots.push(Snapshot { kernel: self.kernel.clone(), image: restored });
                }
            }
            if last {
                self.kernel = without_echoes(tidied(&self.kernel));
                return Ok(Proposal { snapshots, ..Proposal::new(family, Blur::single(self.full_size(search))) });
            }
            (self.level, growth) = (self.level - 1, growth * SQRT_2);
        }
    }
}

/// A row of windows or of bricks leaves a faint copy of the kernel, one period away. A camera does not jump, so what lies
/// further from the path than half its length goes, unless that is too much light for an echo.
fn without_echoes(mut kernel: Plane) -> Plane {
    let mass = |piece: &[Shape]| piece.iter().map(|&tap| kernel[tap]).sum::<f32>();
    let mut rest = pieces(kernel.map(|tap| tap > 0.0));
    rest.sort_by(|a, b| mass(a).total_cmp(&mass(b)));
    let mut path = rest.pop().unwrap_or_default();
    while let Some(Rect { rows, cols, .. }) = Rect::around(path.iter().copied()) {
        let is_near = |a: &Shape, b: &Shape| a.0.abs_diff(b.0).max(a.1.abs_diff(b.1)) <= rows.max(cols) / 2;
        let touches = |piece: &Vec<Shape>| piece.iter().any(|a| path.iter().any(|b| is_near(a, b)));
        let Some(next) = rest.iter().position(touches) else { break };
        path.extend(rest.swap_remove(next));
    }
    let echoes = rest.concat();
    if mass(&echoes) < ECHO * kernel.sum() as f32 {
        echoes.into_iter().for_each(|tap| kernel[tap] = 0.0);
    }
    kernel
}

/// Enlarged by `growth`, in a window that the step takes and that suits a photo of this shape.
pub fn framed(kernel: &Plane, growth: f32, photo: Shape) -> Plane {
    let kernel = tidied(kernel);
    let side = |length: usize, photo: usize| {
        ((ROOM.0 * growth * (length - 1) as f32 + ROOM.1).ceil() as usize)
            .next_multiple_of(8)
            .min((photo / 16 * 8).max(8))
    };
    rescaled(&kernel, growth, (side(kernel.rows, photo.0), side(kernel.cols, photo.1)))
}

#[test]
fn only_a_faint_and_distant_piece_is_an_echo() {
    let keeps = |place: usize, light: f32| {
        let mut kernel = Plane::from_fn((1, 40), |_, x| if x < 10 { 0.1 } else { 0.0 });
        kernel[(0, place)] = light;
        without_echoes(kernel)[(0, place)] > 0.0
    };
    assert_eq!([keeps(30, 0.2), keeps(14, 0.2), keeps(30, 0.8)], [false, true, true]);
}
