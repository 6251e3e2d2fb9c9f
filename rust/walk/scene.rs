//! The walk over an image, in parallel tiles.
//!
//! Tiles are coloured like a 2×2 checkerboard. Those of one colour are too far apart to share a residual or a site,
//! so they walk at the same time, each with its own random stream.

use std::sync::Arc;

use rayon::prelude::*;

use super::chains::wander;
use super::tile::{Tile, stride};
use super::{Landscape, Schedule, Tally};
use crate::blur::{Blur, Footprints, Operator};
use crate::data::{DataTerm, Photo};
use crate::image::{Mask, Plane, Rect};
use crate::prior::{Pixel, Prior, Priors};
use crate::runtime::{Progress, Random, Result};

/// The least side of a tile: small enough for the cache, and large enough that copying it in and out is cheap.
const TILE: usize = 48;
/// The same for priors that want batches, which grow with the tile.
const BATCH_TILE: usize = 112;

#[derive(Debug, Clone, Copy)]
pub struct Round {
    /// Proposals per pixel so far.
    pub sweeps: f32,
    pub energy: f64,
    pub acceptance: f32,
    pub step: f32,
}

#[derive(Clone)]
pub struct History {
    pub rounds: Vec<Round>,
    /// How many proposals fell on each scene pixel, and the sum of the steps accepted there.
    pub proposed: Plane,
    pub accepted: Plane,
}

pub struct SceneWalk<'a> {
    pub scene: Vec<Plane>,
    /// `blurred - observed`, kept up to date step by step.
    pub residuals: Vec<Plane>,
    /// For each channel, the scene pixels that may change. All may by default.
    pub free: Option<&'a [Mask]>,
    /// For each channel, the levels that no move may go below.
    pub floors: Option<&'a [Plane]>,
    pub history: Option<History>,
    pub(super) photo: &'a Photo,
    pub(super) blur: &'a Blur,
    pub(super) term: &'a dyn DataTerm,
    priors: Vec<Arc<dyn Prior>>,
}

impl<'a> SceneWalk<'a> {
    pub fn new(scene: Vec<Plane>, photo: &'a Photo, blur: &'a Blur, term: &'a dyn DataTerm, priors: &Priors) -> Self {
        let residuals = photo.residuals(&scene, &mut Operator::new(blur, photo.shape()));
        Self { scene, residuals, free: None, floors: None, history: None, photo, blur, term, priors: priors.to_vec() }
    }

    /// Keeps a history from now on.
    pub fn record(&mut self) {
        let blank = Plane::new(self.scene[0].shape());
        self.history = Some(History { rounds: Vec::new(), proposed: blank.clone(), accepted: blank });
    }

    /// How far apart two pixels may be and still share a site.
    pub(super) fn reach(&self) -> usize {
        2 * self.priors.iter().map(|prior| prior.radius()).max().unwrap_or(0)
    }

    fn data_energy(&self) -> f64 {
        let each = |(channel, residual)| self.term.energy(self.photo, channel, residual);
        self.residuals.par_iter().enumerate().map(each).collect::<Vec<f64>>().iter().sum()
    }

    pub fn energy(&self) -> Result<f64> {
        let whole = Rect::of(self.scene[0].shape());
        Ok(self.data_energy()
            + self.priors.iter().map(|prior| prior.energy(&self.scene, whole)).sum::<Result<f64>>()?)
    }

    /// The change of energy for a step up and a step down at one pixel, as a walk would see it.
    pub fn changes(&self, pixel: Pixel, step: f32) -> Result<[f32; 2]> {
        let stride = stride(1, self.blur.kernel_shape());
        let footprints = Footprints::new(self.blur, stride);
        let mut tile = Tile::new(self, Rect::new((pixel.y, pixel.x), (1, 1)), &footprints, stride);
        let pixel = Pixel { y: tile.area().top, x: tile.area().left, ..pixel };
        let mut changes = [crate::with_simd!(|simd| tile.changes(simd, pixel, step))];
        self.priors.iter().try_for_each(|prior| prior.add_changes(tile.values(), &[pixel], step, &mut changes))?;
        Ok(changes[0])
    }

    pub fn run(&mut self, schedule: Schedule, random: &mut Random, progress: Progress) -> Result<()> {
        let (shape, kernel) = (self.scene[0].shape(), self.blur.kernel_shape());
        let least = if self.priors.iter().any(|prior| prior.wants_batches()) { BATCH_TILE } else { TILE };
        let count = |length: usize, kernel: usize| (length / least.max(kernel).max(self.reach())).max(1);
        let grid = (count(shape.0, kernel.0), count(shape.1, kernel.1));
        let mut colours: [Vec<Rect>; 4] = Default::default();
        for (index, part) in Rect::of(shape).cells(grid).enumerate() {
            if self.free.is_none_or(|free| free.iter().any(|mask| part.places().any(|place| mask[place]))) {
                colours[index / grid.1 % 2 * 2 + index % grid.1 % 2].push(part);
            }
        }
        let stride = stride(shape.1.div_ceil(grid.1), kernel);
        let footprints = Footprints::new(self.blur, stride);

        self.priors =
            self.priors.iter().map(|prior| prior.adapted(&self.scene, random).unwrap_or(prior.clone())).collect();
        let mut energy = if self.history.is_some() { self.energy()? } else { 0.0 };
        let yardstick = if schedule.stall > 0.0 { self.data_energy() } else { 0.0 };
        schedule.run(yardstick, |step, sweeps, done| {
            let mut tally = Tally::default();
            for parts in &colours {
                let tasks: Vec<(Rect, Random)> = parts.iter().map(|&part| (part, random.split())).collect();
                let walk = |(part, mut random): (Rect, Random)| {
                    let mut tile = Tile::new(self, part, &footprints, stride);
                    let proposals = (sweeps * (part.area() * self.scene.len()) as f32).ceil() as usize;
                    Ok((wander(&mut tile, &self.priors, step, proposals, &mut random, progress)?, tile))
                };
                for (own, tile) in tasks.into_par_iter().with_max_len(1).map(walk).collect::<Result<Vec<_>>>()? {
                    tile.write_back(self);
                    tally.add(own);
                }
            }
            energy -= tally.gain + self.adapt_priors(random)?;
            if let Some(history) = &mut self.history {
                history.rounds.push(Round { sweeps: done + sweeps, energy, acceptance: tally.acceptance(), step });
            }
            progress.report((1e3 * (done + sweeps) / schedule.sweeps) as usize, 1000)?;
            Ok(tally)
        })
    }

    /// Lets the priors learn from the scene, where that lowers the energy, and returns the gain.
    fn adapt_priors(&mut self, random: &mut Random) -> Result<f64> {
        let (whole, mut total) = (Rect::of(self.scene[0].shape()), 0.0);
        for prior in &mut self.priors {
            if let Some(adapted) = prior.adapted(&self.scene, random) {
                let gain = prior.energy(&self.scene, whole)? - adapted.energy(&self.scene, whole)?;
                if gain > 0.0 {
                    (*prior, total) = (adapted, total + gain);
                }
            }
        }
        Ok(total)
    }
}
