//! How noisy a photo is. Noise reduction and compression empty the finest scale, and leave a coarser, coloured grain.
//! So a small trained model reads the quietest blocks of three scales.

use std::sync::LazyLock;

use rayon::prelude::*;

use super::Curve;
use crate::data::{Photo, Reading};
use crate::image::{Interpolation, Plane, Rect, grey, quantile, quantile_of, resize, to_opponent};
use crate::net::{Perceptron, Weights};

static MODEL: LazyLock<Perceptron> =
    LazyLock::new(|| Perceptron::load(&Weights::new(include_bytes!("../weights/noise.safetensors")), "layers"));

/// The photo is sampled in at most this many parts a side, of this size. Each is measured in blocks.
const PARTS: usize = 5;
const SIDE: usize = 96;
/// A smaller photo has no block at the coarsest scale.
const LEAST_SIDE: usize = 48;
/// Where this share of a photo is white, as a page is, its grain was clipped away, and gives these odds at most.
const PAPER: f32 = 0.2;
const ON_PAPER: f32 = -0.4;
/// The model cannot see JPEG's blocks. Where the roughness swings by less than this share within one, there are none,
/// and the log of the odds is lower by this much.
const LEAST_SWING: f32 = 0.08;
const UNCOMPRESSED: f32 = 2.0;
/// Odds that leave no doubt. A night photo gets them, whose lamps suffer most from a wrong choice, unless its odds are
/// as low as those of white noise.
pub const SURELY_A_CAMERA: f32 = 2.8;
const WHITE_NOISE: f32 = -1.2;
const BLOCK: usize = 8;
const SCALES: usize = 3;
const SHARES: [f32; 4] = [0.1, 0.3, 0.55, 0.85];

/// The root mean square of what noise and compression did to the stored values, and the log of the odds that such
/// grain went through a camera's curve.
pub fn measure(photo: &Photo) -> (f32, f32) {
    let (white, (rows, cols)) = (photo.noise_level(), photo.shape());
    if white == 0.0 || rows.min(cols) < LEAST_SIDE {
        return (white, 0.0);
    }
    let said = MODEL.run(&features(photo, white));
    let is_page = photo.channels.iter().all(|plane| quantile_of(plane, 1.0 - PAPER) > Curve::CLIPPED);
    let odds = if said[1] > WHITE_NOISE && is_night(photo) {
        said[1].max(SURELY_A_CAMERA)
    } else if has_blocks(photo) {
        said[1]
    } else {
        said[1] - UNCOMPRESSED
    };
    (unscaled(said[0]), if is_page { odds.min(ON_PAPER) } else { odds })
}

/// Dark, with lamps.
fn is_night(photo: &Photo) -> bool {
    let middle = photo.channels.iter().map(|plane| quantile_of(plane, 0.5)).sum::<f32>() / photo.channels.len() as f32;
    middle < 0.24 && photo.channels.iter().any(|plane| quantile_of(plane, 0.999) > Curve::CLIPPED)
}

/// Whether the roughness of the photo's middle has the period of JPEG's blocks, wherever they start.
fn has_blocks(photo: &Photo) -> bool {
    let part = grey(&photo.crop(Rect::of(photo.shape()).middle((512, 512))).channels);
    let (mut down, mut across) = ([0.0; BLOCK], [0.0; BLOCK]);
    for (y, x) in Rect::of([part.rows, part.cols].map(|length| (length - 2) / BLOCK * BLOCK).into()).places() {
        // Capped, so that the scene's own edges have little say.
        let rough = |next: f32, last: f32| (part[(y, x)] - 2.0 * next + last).abs().min(0.02);
        down[y % BLOCK] += rough(part[(y + 1, x)], part[(y + 2, x)]);
        across[x % BLOCK] += rough(part[(y, x + 1)], part[(y, x + 2)]);
    }
    let swing =
        |mut sums: [f32; BLOCK]| (quantile(&mut sums, 1.0) - quantile(&mut sums, 0.0)) / quantile(&mut sums, 0.5);
    0.5 * (swing(down) + swing(across)) > LEAST_SWING
}

/// What the model sees. `white` is the photo's level if its noise were white.
pub fn features(photo: &Photo, white: f32) -> Vec<f32> {
    let (rows, cols) = photo.shape();
    let count = |length: usize| (length / SIDE).clamp(1, PARTS);
    let parts: Vec<Rect> = Rect::of((rows, cols)).cells((count(rows), count(cols))).collect();
    let blocks: Vec<Vec<Vec<f32>>> =
        parts.par_iter().map(|part| roughness(&photo.crop(part.middle((SIDE, SIDE))))).collect();
    let mut features = vec![scaled(white)];
    for band in 0..2 * SCALES {
        let mut values: Vec<f32> = blocks.iter().flat_map(|part| &part[band]).copied().collect();
        features.extend(SHARES.map(|share| scaled(quantile(&mut values, share))));
    }
    let overview =
        grey(&photo.channels.iter().map(|plane| resize(plane, (32, 32), Interpolation::Area)).collect::<Vec<_>>());
    features.extend(SHARES.map(|share| 2.0 * quantile(&mut overview.data.clone(), share) - 1.0));
    features
}

/// For brightness and for colour at each scale: the deviation of white noise that is as rough as each block.
fn roughness(part: &Photo) -> Vec<Vec<f32>> {
    let mut planes = to_opponent(&part.channels);
    let (mut bands, missing) = (Vec::new(), part.mask(0, Reading::Missing));
    for scale in 0..SCALES {
        let (rows, cols) = planes[0].shape();
        let inner = Rect::of((rows.saturating_sub(2), cols.saturating_sub(2)));
        let blocks = inner.cells((inner.rows / BLOCK, inner.cols / BLOCK));
        let blocks: Vec<Rect> = blocks.filter(|block| !missing[(block.top << scale, block.left << scale)]).collect();
        for group in [&planes[..1], &planes[planes.len().min(1)..]] {
            let level = |block: &Rect| {
                let squares =
                    group.iter().flat_map(|plane| block.places().map(move |place| bend(plane, place).powi(2)));
                (squares.sum::<f32>() / (block.area() * group.len().max(1)) as f32).sqrt() / 6.0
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
