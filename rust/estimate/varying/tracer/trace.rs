//! One guess at the camera's path, on its way from coarse to fine. Patches all over the photo each predict their
//! edges with their own kernel, and one path is fitted to all of them, so a patch with few edges has little say.

use std::f32::consts::SQRT_2;

use rayon::prelude::*;

use super::fit::fit;
use super::longer;
use super::patch::Patch;
use super::path::{Path, Pose, length, typical_radius};
use super::tables::Tables;
use crate::estimate::race::{Prediction, edge_weight};
use crate::image::{Plane, Rect, Shape};
use crate::runtime::{Progress, Random, Result};
use crate::search::Request;
use crate::search::pyramid::{Pyramid, window_at, zoom};

/// The pixels by which a path may grow at each level, and the most that it may roll to either side, in radians.
const ROOM: f32 = 2.5;
const MOST_ROLL: f32 = 0.042;
/// The standard deviation, in pixels, by which roll may move taps from one patch to the next.
const SMEAR_PER_PATCH: f32 = 0.6;
/// Patches along the photo's longer side, and their own sides in pixels.
const PATCHES: (usize, usize) = (4, 6);
const SIDES: (usize, usize) = (32, 200);
/// Poses for each pixel of a path's length, and in all.
const DENSITY: f32 = 1.5;
const POSES: (usize, usize) = (24, 160);
/// The cap on the l0 weight.
const STRONGEST: f32 = 0.012;
/// Shorter gradients are not fitted to.
const SHORTEST: f32 = 0.04;
/// The ridge at the finest level. With each level above, the ridge grows by a factor and the spectrum's weight falls.
const RIDGE: f32 = 0.02;
const PER_LEVEL: f32 = 1.3;

/// How a guess begins and climbs.
#[derive(Clone, Copy)]
pub struct Start {
    /// The photo's diagonal at the first level, in pixels.
    pub diagonal: f32,
    /// The size of the first path, relative to that of the single kernel.
    pub size: f32,
    /// The weight of the spectrum, relative to the edges' power.
    pub fringes: f32,
}

pub struct Tracer {
    /// At the zoom of `level`.
    pub path: Path,
    pub level: usize,
    finest: usize,
    fringes: f32,
    random: Random,
}

impl Tracer {
    /// It waits one level above its first.
    pub fn new(start: Start, kernel: &Plane, photo: Shape, finest: usize, random: Random) -> Self {
        let levels = ((photo.0 as f32).hypot(photo.1 as f32) / start.diagonal).log(SQRT_2);
        let level = (levels.round() as usize).max(finest) + 1;
        let path = Path::through(kernel, 256).scaled(zoom(level) * start.size);
        Self { path, level, finest, fringes: start.fringes, random }
    }

    /// Goes one level finer.
    pub fn advance(&mut self, pyramid: &Pyramid, request: Request, progress: Progress) -> Result<()> {
        self.level -= 1;
        self.path = self.path.scaled(SQRT_2).framed();
        let (zoom, height) = (zoom(self.level), self.level - self.finest);
        let shape = pyramid.shape_at(zoom);
        let reach = self.room(shape, window_at(request.largest(pyramid.shape()), zoom));
        let mut patches: Vec<Patch> =
            self.cells(shape, reach).par_iter().map(|&cell| Patch::new(pyramid, zoom, cell, reach)).collect();
        self.path = self.path.resampled(((DENSITY * length(&self.path.poses)) as usize).clamp(POSES.0, POSES.1));
        let coarseness = PER_LEVEL.powi(height.min(4) as i32);
        let iterations = request.quality.pick(4, 6, 8);
        for iteration in 0..iterations {
            let levels = (height + 2) as f32 - (iteration + 1) as f32 / iterations as f32;
            let prediction = Prediction {
                weight: edge_weight(levels, STRONGEST, pyramid.noise * zoom),
                shock: height > 0,
                shortest: SHORTEST,
                quality: request.quality,
            };
            let edges =
                patches.par_iter_mut().map(|patch| patch.edges(&self.path, prediction, RIDGE * coarseness, progress));
            let mut equations = edges.collect::<Result<Vec<_>>>()?;
            let power = equations.iter().map(|(_, equations)| equations.power()).sum::<f32>() / patches.len() as f32;
            patches.par_iter().zip(&mut equations).for_each(|(patch, (_, equations))| {
                patch.add_fringes(self.fringes * power / coarseness, equations);
            });
            fit(&mut self.path, &Tables::new(&equations, reach), &mut self.random, progress)?;
            self.path = self.path.framed();
            progress.report(iteration + 1, iterations)?;
        }
        Ok(())
    }

    /// How far the path may reach at this level.
    fn room(&self, photo: Shape, bound: Shape) -> Pose {
        let half = |bound: usize, length: usize| bound.min(length / 3) as f32 / 2.0;
        let most = [half(bound.0, photo.0), half(bound.1, photo.1), MOST_ROLL * typical_radius(photo)];
        [0, 1, 2].map(|axis| (self.path.reach()[axis] + ROOM).min(most[axis]))
    }

    /// More roll needs smaller patches. On a large photo they are samples, with gaps between them.
    fn cells(&self, photo: Shape, reach: Pose) -> Vec<Rect> {
        let longer = longer(photo) as f32;
        let least = (SIDES.0 as f32).max(2.0 * reach[0].max(reach[1])).max(longer / PATCHES.1 as f32);
        let side =
            (SMEAR_PER_PATCH * typical_radius(photo) / self.path.roll()).min(longer / PATCHES.0 as f32).max(least);
        let count = |length: usize| ((length as f32 / side).round() as usize).max(2);
        Rect::of(photo).cells((count(photo.0), count(photo.1))).map(|cell| cell.middle((SIDES.1, SIDES.1))).collect()
    }
}
