//! How noisy a photo is. Noise reduction and compression empty the finest scale, and leave a coarser, coloured grain.
//! So a small trained model reads the quietest blocks of three scales.

use std::sync::LazyLock;

use rayon::prelude::*;

use crate::data::{Photo, Reading};
use crate::image::{Interpolation, Plane, Rect, Shape, grey, quantile, quantile_of, resize, to_opponent};
use crate::net::{Perceptron, Weights};

static MODEL: LazyLock<Perceptron> =
    LazyLock::new(|| Perceptron::load(&Weights::new(include_bytes!("../weights/noise.safetensors")), "layers"));

/// The photo is sampled in at most this many patches a side, of this size. Each is measured in blocks.
const PATCHES: usize = 5;
const SIDE: usize = 96;
/// A smaller photo has no block at the coarsest scale.
const LEAST_SIDE: usize = 48;
/// Below this log of the odds there is no doubt.
const PROCESSED: f32 = -4.0;
const BLOCK: usize = 8;
const SCALES: usize = 3;
const SHARES: [f32; 4] = [0.1, 0.3, 0.55, 0.85];

/// The shape of a photo, and a way to cut a patch from it.
pub type Patches<'a> = (Shape, &'a (dyn Fn(Rect) -> Photo + Sync));

#[derive(Debug, Clone, Copy)]
pub struct Noise {
    /// The root mean square of what noise and compression did to the stored values.
    pub level: f32,
    /// The same, if the noise is taken for white.
    pub white: f32,
    /// By how many octaves it falls when the photo is halved: one if it is white, and less the coarser it is.
    pub decay: f32,
    /// The logs of the odds that such a photo went through a camera's curve, and that it was neither denoised,
    /// sharpened nor compressed.
    pub gamma_odds: f32,
    pub unprocessed_odds: f32,
}

impl Noise {
    /// Whether the photo has surely been denoised, sharpened or compressed.
    pub fn is_processed(self) -> bool {
        self.unprocessed_odds < PROCESSED
    }

    /// The level in a reduced copy.
    pub fn at(self, zoom: f32) -> f32 {
        self.level * zoom.powf(self.decay)
    }

    /// The level of white noise that hides the scene's edges as much. Coarse grain does so far more than its finest scale
    /// shows.
    pub fn as_white(self) -> f32 {
        if self.is_processed() { self.white.max(2.0 * self.at(0.5)) } else { self.white }
    }

    /// From a photo's `samples`, or all of it, and from its patches.
    pub fn measure(samples: &Photo, patches: Patches) -> Self {
        let (white, (rows, cols)) = (samples.noise_level(), patches.0);
        if white == 0.0 || rows.min(cols) < LEAST_SIDE {
            return Self { level: white, white, decay: 1.0, gamma_odds: 0.0, unprocessed_odds: f32::INFINITY };
        }
        let outputs = MODEL.run(&features(samples, patches, white));
        let decay = outputs[1].clamp(0.0, 1.0);
        Self { level: unscaled(outputs[0]), white, decay, gamma_odds: outputs[2], unprocessed_odds: outputs[3] }
    }
}

/// By what share the roughness of the photo's middle swings with the period of JPEG's blocks, wherever they start.
fn blockiness((shape, crop): Patches) -> f32 {
    let patch = grey(&crop(Rect::of(shape).middle((512, 512))).channels);
    let (mut down, mut across) = ([0.0; BLOCK], [0.0; BLOCK]);
    // The model was fitted with these lines left out.
    let is_clear = |&(y, x): &(usize, usize)| (y % SIDE).max(x % SIDE) < SIDE - BLOCK;
    let blocks = Rect::of([patch.rows, patch.cols].map(|length| (length - 2) / BLOCK * BLOCK).into());
    for (y, x) in blocks.places().filter(is_clear) {
        // Capped, so that the scene's own edges have little say.
        let rough = |next: f32, last: f32| (patch[(y, x)] - 2.0 * next + last).abs().min(0.02);
        down[y % BLOCK] += rough(patch[(y + 1, x)], patch[(y + 2, x)]);
        across[x % BLOCK] += rough(patch[(y, x + 1)], patch[(y, x + 2)]);
    }
    let swing = |mut sums: [f32; BLOCK]| {
        (quantile(&mut sums, 1.0) - quantile(&mut sums, 0.0)) / (quantile(&mut sums, 0.5) + 1e-6)
    };
    (0.5 * (swing(down) + swing(across))).min(3.0)
}

/// What the model sees. `white` is the photo's level if its noise were white.
pub fn features(samples: &Photo, photo @ ((rows, cols), crop): Patches, white: f32) -> Vec<f32> {
    let count = |length: usize| (length / SIDE).clamp(1, PATCHES);
    let patches: Vec<Rect> = Rect::of((rows, cols)).cells((count(rows), count(cols))).collect();
    let blocks: Vec<Vec<Vec<Block>>> =
        patches.par_iter().map(|patch| roughness(&crop(patch.middle((SIDE, SIDE))))).collect();
    let mut features = vec![scaled(white)];
    for band in 0..2 * SCALES {
        let mut all: Vec<Block> = blocks.iter().flat_map(|patch| &patch[band]).copied().collect();
        let level = |some: &[Block], share| {
            scaled(quantile(&mut some.iter().map(|block| block.level).collect::<Vec<_>>(), share))
        };
        features.extend(SHARES.map(|share| level(&all, share)));
        // A sensor's noise rises with the light, and a curve evens that out.
        all.sort_by(|a, b| a.brightness.total_cmp(&b.brightness));
        let (dark, bright) = (&all[..all.len().div_ceil(3)], &all[2 * all.len() / 3..]);
        features.push(level(bright, SHARES[1]) - level(dark, SHARES[1]));
    }
    let overview =
        grey(&samples.channels.iter().map(|plane| resize(plane, (32, 32), Interpolation::Area)).collect::<Vec<_>>());
    features.extend(SHARES.map(|share| 2.0 * quantile(&mut overview.data.clone(), share) - 1.0));
    // Highlights in the dark tell of a night, and much white of a page, whose noise was clipped away.
    let brightest = |share: f32| samples.channels.iter().map(|plane| quantile_of(plane, share)).fold(0.0, f32::max);
    features.extend([0.8, 0.99, 0.999].map(|share| (1.02 - brightest(share).min(1.0)).ln()));
    // Chance alone makes the roughness swing, the more the smaller the photo.
    features.extend([(blockiness(photo) + 0.02).ln(), ((rows.min(400) * cols.min(400)) as f32).ln() - 11.0]);
    features
}

#[derive(Clone, Copy)]
struct Block {
    /// The deviation of white noise that is as rough.
    level: f32,
    brightness: f32,
}

/// For brightness and for colour at each scale.
fn roughness(patch: &Photo) -> Vec<Vec<Block>> {
    let mut planes = to_opponent(&patch.channels);
    // What is missing or clipped has no noise.
    let (mut bands, measured) = (Vec::new(), patch.mask(planes.len() / 2, Reading::Measured));
    for scale in 0..SCALES {
        let (rows, cols) = planes[0].shape();
        let inner = Rect::of((rows.saturating_sub(2), cols.saturating_sub(2)));
        let blocks = inner.cells((inner.rows / BLOCK, inner.cols / BLOCK));
        let is_measured = |block: &Rect| block.places().all(|(y, x)| measured[(y << scale, x << scale)]);
        let blocks: Vec<Rect> = blocks.filter(is_measured).collect();
        for group in [&planes[..1], &planes[planes.len().min(1)..]] {
            let level = |block: &Rect| {
                let squares =
                    group.iter().flat_map(|plane| block.places().map(move |place| bend(plane, place).powi(2)));
                let level = (squares.sum::<f32>() / (block.area() * group.len().max(1)) as f32).sqrt() / 6.0;
                Block {
                    level,
                    brightness: block.places().map(|place| planes[0][place]).sum::<f32>() / block.area() as f32,
                }
            };
            bands.push(blocks.iter().map(level).collect());
        }
        planes = planes
            .iter()
            .map(|plane| resize(plane, (rows.div_ceil(2), cols.div_ceil(2)), Interpolation::Area))
            .collect();
    }
    bands
}

/// The product of two second differences, which blurred detail hardly passes.
fn bend(plane: &Plane, (y, x): (usize, usize)) -> f32 {
    let across = |y: usize| plane[(y, x)] - 2.0 * plane[(y, x + 1)] + plane[(y, x + 2)];
    across(y) - 2.0 * across(y + 1) + across(y + 2)
}

/// Levels go in and come out as logarithms around a typical one.
const TYPICAL: f32 = 0.005;

fn scaled(level: f32) -> f32 {
    (level.max(1e-4) / TYPICAL).ln()
}

fn unscaled(value: f32) -> f32 {
    TYPICAL * value.clamp(-4.0, 4.0).exp()
}
