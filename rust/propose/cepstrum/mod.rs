//! Straight shakes and defocus, read from the cepstrum (Cannon 1976). A line leaves a dip at its own length and
//! direction, and a disk leaves a ring whose radius is its diameter. One tile hardly shows them; many tiles do.

mod line;
mod ring;
mod tiles;

use rayon::prelude::*;

use self::tiles::Cepstra;
use super::{Family, Proposal, Proposer, Search};
use crate::blur::Blur;
use crate::observe::pyramid::{steps_down, window_at};
use crate::runtime::{Progress, Random, Result};

/// Nearer the origin than this, the cepstrum shows only the spectrum's smooth fall.
const NEAREST: f32 = 4.5;
/// Lines and rings that stand out less than this are chance.
const LEAST_LINE: f32 = 6.0;
const LEAST_RING: f32 = 2.0;

pub struct Cepstrum;

impl Proposer for Cepstrum {
    fn propose(&self, search: &Search, _: Option<&Proposal>, progress: Progress) -> Result<Vec<Proposal>> {
        let Search { pyramid, request, .. } = *search;
        let at_octave = |octave: usize| {
            let (zoom, mut random) = (0.5f32.powi(octave as i32), Random::new(request.seed));
            let cepstra = Cepstra::new(pyramid, zoom, search.camera.likely_curve())?;
            let ((line, path), (ring, diameter)) = (line::find(&cepstra, &mut random), ring::find(&cepstra));
            Some(((line, path.scaled(1.0 / zoom)), (ring, diameter / zoom)))
        };
        let octaves = steps_down((search.longest(), 0), 2.0, tiles::REACH as f32);
        let (lines, rings): (Vec<_>, Vec<_>) = (0..=octaves).into_par_iter().filter_map(at_octave).unzip();
        progress.check()?;

        let most = window_at(request.largest(pyramid.shape()), 1.0);
        let line = clearest(lines, LEAST_LINE).map(|path| {
            let blur = path.blur(pyramid.shape(), most, request.allows_field());
            Proposal { path: Some(path), ..Proposal::new(Family::Line, blur) }
        });
        let disk = clearest(rings, LEAST_RING).map(ring::disk).filter(|disk| disk.rows <= most.0.min(most.1));
        Ok(line.into_iter().chain(disk.map(|disk| Proposal::new(Family::Disk, Blur::single(disk)))).collect())
    }
}

fn clearest<T>(all: Vec<(f32, T)>, least: f32) -> Option<T> {
    all.into_iter().filter(|found| found.0 > least).max_by(|a, b| a.0.total_cmp(&b.0)).map(|found| found.1)
}
