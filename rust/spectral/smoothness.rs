//! The priors that ADMM can handle, and the nearest of them to any other.

use crate::image::{Plane, Rect};
use crate::prior::Priors;
use crate::runtime::Result;

/// `first |∇I| + second |∇²I|`.
#[derive(Debug, Clone, Copy)]
pub struct Smoothness {
    pub first: f32,
    pub second: f32,
    /// Below one, the first term becomes `|∇I|^p`, scaled to have the same slope at a typical gradient.
    pub p: f32,
    /// Whether the first term takes the two directions together.
    pub isotropic: bool,
    /// Whether the norms take the channels together.
    pub joint: bool,
    /// The range of the image's values.
    pub range: f32,
}

impl Smoothness {
    /// A typical gradient, as a share of the range.
    pub(super) const TYPICAL: f32 = 0.04;

    pub fn total_variation(weight: f32, range: f32) -> Self {
        Self { first: weight, second: 0.0, p: 1.0, isotropic: true, joint: false, range }
    }

    /// The smoothness that charges the same as `priors` for a ramp and for a bend, at one site.
    pub fn like(priors: &Priors, channels: usize, range: f32) -> Result<Self> {
        let radius = priors.iter().map(|prior| prior.radius()).max().unwrap_or(0);
        let slope = Self::TYPICAL * range;
        // What a profile in the first few channels costs above a flat image, for each unit of slope.
        let cost = |shaped: usize, profile: &(dyn Fn(f32, f32) -> f32 + Sync)| -> Result<f32> {
            let energy = |slope: f32| -> Result<f64> {
                let value = |y: usize, x: usize| slope * profile(y as f32 - radius as f32, x as f32 - radius as f32);
                let plane = |channel| {
                    Plane::from_fn((2 * radius + 1, 2 * radius + 1), |y, x| {
                        0.5 * range + if channel < shaped { value(y, x) } else { 0.0 }
                    })
                };
                let image: Vec<Plane> = (0..channels).map(plane).collect();
                priors.iter().map(|prior| prior.energy(&image, Rect::new((radius, radius), (1, 1)))).sum()
            };
            Ok(((energy(slope)? - energy(0.0)?) as f32 / slope).max(0.0))
        };
        let ramp = cost(channels, &|_, x| x)?;
        // Two half ramps cost a first-order prior as much as a whole one. What they cost besides is for the bend.
        let bend = 0.5 * (cost(channels, &|_, x| x.max(0.0))? + cost(channels, &|_, x| x.min(0.0))? - ramp).max(0.0);
        let isotropic = cost(channels, &|y, x| y + x)? < 1.9 * ramp || ramp == 0.0;
        let joint = cost(1, &|_, x| x)? * channels as f32 > 1.2 * ramp;
        let norm = if joint { (channels as f32).sqrt() } else { channels as f32 };
        Ok(Self { first: ramp / norm, second: bend / norm, p: 1.0, isotropic, joint, range })
    }
}
