//! The ring that a lens out of focus leaves in the cepstrum.

use std::f32::consts::PI;

use super::NEAREST;
use super::tiles::{Cepstra, REACH, scatter};
use crate::blur::kernel::{normalise, sample};
use crate::image::{Interpolation, Plane, grey, quantile, resize};

/// Circles are read at so many points, and a pixel is divided into so many radii, or points a side.
const POINTS: usize = 60;
const FINER: usize = 8;
/// A ring is as deep as this share of it is at most. The dips of a line do not make one.
const SHARE: f32 = 0.35;

/// How far the clearest ring stands out, and its radius.
pub fn find(cepstra: &Cepstra) -> (f32, f32) {
    let mean = grey(&cepstra.0.iter().map(|tile| tile.1.clone()).collect::<Vec<_>>());
    let (unit, turns) = (scatter(&mean), (0..POINTS).map(|index| (PI * index as f32 / POINTS as f32).sin_cos()));
    let turns: Vec<(f32, f32)> = turns.collect();
    let of_radius = |radius: f32| {
        let mut depths: Vec<f32> =
            turns.iter().map(|(sine, cosine)| sample(&mean, radius * sine, radius * cosine)).collect();
        (quantile(&mut depths, SHARE) / unit * radius.sqrt(), radius)
    };
    let radii =
        (0..).map(|index| NEAREST + index as f32 / FINER as f32).take_while(|&radius| radius < REACH as f32 - 1.0);
    radii.map(of_radius).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
}

pub fn disk(diameter: f32) -> Plane {
    let side = 2 * (0.5 * diameter + 0.5) as usize + 1;
    let offset = |index: usize| (index as f32 + 0.5) / FINER as f32 - 0.5 * side as f32;
    let fine =
        Plane::from_fn((FINER * side, FINER * side), |y, x| f32::from(offset(y).hypot(offset(x)) < 0.5 * diameter));
    let mut kernel = resize(&fine, (side, side), Interpolation::Area);
    normalise(&mut kernel);
    kernel
}
