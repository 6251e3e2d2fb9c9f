//! Kernels for a lens that was out of focus: the disk or ellipse whose dark rings best fit the photo's spectrum.

use std::f32::consts::{PI, TAU};

use rayon::prelude::*;

use crate::blur::kernel::{likeness, normalise};
use crate::image::{Interpolation, Plane, resize};
use crate::spectral::Periodogram;

/// The least radius, in pixels, the ratio of one radius to the next, and how many are tried.
const RADII: (f32, f32, usize) = (1.4, 1.045, 54);
/// How like a disk the rough estimate must be, and the radii that are tried, relative to that disk's.
const ROUND: f32 = 0.75;
const NEAR: std::ops::Range<f32> = 0.8..1.45;
/// The ellipses tried around the best disk: the root of the ratio of their axes, and how many directions.
const STRETCHES: [f32; 2] = [1.06, 1.13];
const DIRECTIONS: usize = 6;
/// An ellipse must be likelier than the disk by this much, in nats.
const PRICE: f32 = 12.0;
/// A pixel is drawn as this many points a side.
const FINER: usize = 8;

#[derive(Clone, Copy)]
struct Ellipse {
    radius: f32,
    stretch: f32,
    angle: f32,
}

impl Ellipse {
    /// The length of an offset, once it is scaled by `stretch` along the long axis and by the inverse across it.
    fn measure(self, stretch: f32) -> impl Fn(f32, f32) -> f32 {
        let (sine, cosine) = self.angle.sin_cos();
        move |y, x| (((x * cosine + y * sine) * stretch).powi(2) + ((y * cosine - x * sine) / stretch).powi(2)).sqrt()
    }

    fn cost(self, spectrum: &Periodogram) -> f32 {
        let length = self.measure(self.stretch);
        spectrum.cost(|down, across| {
            let phase = TAU * self.radius * length(down, across);
            (2.0 * libm::j1f(phase) / phase).powi(2)
        })
    }

    fn kernel(self) -> Plane {
        let (side, length) = (2 * (self.radius * self.stretch + 0.5) as usize + 1, self.measure(1.0 / self.stretch));
        let offset = |index: usize| (index as f32 + 0.5) / FINER as f32 - 0.5 * side as f32;
        let fine =
            Plane::from_fn((FINER * side, FINER * side), |y, x| f32::from(length(offset(y), offset(x)) < self.radius));
        let mut kernel = resize(&fine, (side, side), Interpolation::Area);
        normalise(&mut kernel);
        kernel
    }
}

/// No wider than `widest`. Compression hides the rings, and then the smallest disk would win, so only disks are tried
/// that are about as wide as a `rough` estimate. None if that is not round.
pub fn propose(spectrum: impl FnOnce() -> Periodogram, rough: &Plane, widest: usize) -> Option<Plane> {
    let disk = |radius| Ellipse { radius, stretch: 1.0, angle: 0.0 };
    let radii = (0..RADII.2).map(|index| RADII.0 * RADII.1.powi(index as i32));
    let radii = radii.filter(|radius| 2.0 * radius < widest.min(rough.rows.min(rough.cols) + 2) as f32);
    let likenesses = radii.clone().step_by(2).map(|radius| (likeness(&disk(radius).kernel(), rough), radius));
    let (_, near) = likenesses.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 > ROUND)?;
    let spectrum = &spectrum();
    let best = |all: Vec<Ellipse>| {
        let costs: Vec<f32> = all.par_iter().map(|ellipse| ellipse.cost(spectrum)).collect();
        costs.into_iter().zip(all).min_by(|a, b| a.0.total_cmp(&b.0))
    };
    let (cost, disk) = best(radii.filter(|radius| NEAR.contains(&(radius / near))).map(disk).collect())?;
    let turned = |stretch| {
        (0..DIRECTIONS).map(move |index| Ellipse { stretch, angle: PI * index as f32 / DIRECTIONS as f32, ..disk })
    };
    let (other, ellipse) = best(STRETCHES.into_iter().flat_map(turned).collect())?;
    Some(if other + PRICE < cost { ellipse } else { disk }.kernel())
}
