//! About how long a photo's blur is, before any kernel is known. `training/sharpness.py` has the same network.
//!
//! It is asked from coarse to fine, until the blur shows. Grain, dust and interlacing vanish at coarse scales, and so
//! cannot hide a blur.

use std::ops::Range;
use std::sync::LazyLock;

use rayon::prelude::*;

use crate::image::differences::structure;
use crate::image::{Plane, Rect};
use crate::net::{Graph, Perceptron, Weights};
use crate::runtime::Control;
use crate::search::pyramid::{Pyramid, steps_down};

static MODEL: LazyLock<(Graph, Perceptron)> = LazyLock::new(|| {
    let weights = Weights::new(include_bytes!("../weights/sharpness.safetensors"));
    (Graph::load(&weights, "encoded"), Perceptron::load(&weights, "head"))
});

/// Of the patches of this side, so many with the most edges are asked.
const SIDE: usize = 96;
const ASKED: usize = 12;
/// A sharp subject may fill little of the frame, but one patch alone may err. So the photo is as sharp as this share of
/// those patches is.
const SHARE: f32 = 0.25;
/// The blur shows from this length on, in pixels.
const SHOWS: f32 = 5.0;

/// The lengths in the four halves of the photo, shortest first.
pub fn in_halves(pyramid: &Pyramid) -> Vec<(f32, Rect)> {
    let whole = Rect::of(pyramid.shape());
    let halves = whole.cells((1, 2)).chain(whole.cells((2, 1)));
    let mut all: Vec<(f32, Rect)> = halves.filter_map(|half| Some((blur_length(pyramid, half)?, half))).collect();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    all
}

/// In pixels, within a frame. None if the photo shows nothing but noise there.
pub fn blur_length(pyramid: &Pyramid, frame: Rect) -> Option<f32> {
    let (mut found, octaves) = (None, steps_down((frame.rows.min(frame.cols), 0), 2.0, 3.0 * SIDE as f32));
    let count = |length: usize| (4 * (length >> octaves)).div_ceil(3 * SIDE).max(1);
    let mut cells: Vec<Rect> = frame.cells((count(frame.rows), count(frame.cols))).collect();
    for octave in (0..=octaves).rev() {
        let (zoom, side) = (0.5f32.powi(octave as i32), SIDE << octave);
        let cut = |&cell: &Rect| {
            let own = frame.part_around(cell.centre(), (side, side));
            let scaled = |pixels: Range<usize>| pixels.start >> octave..pixels.end >> octave;
            let patch = pyramid.plain(zoom, Rect::spanning(scaled(own.ys()), scaled(own.xs())));
            (structure(&patch).0, cell, patch)
        };
        let mut patches: Vec<(f32, Rect, Plane)> = cells.par_iter().map(cut).collect();
        patches.sort_by(|a, b| b.0.total_cmp(&a.0));
        patches.truncate(ASKED);
        let noise = zoom * pyramid.noise / pyramid.gain;
        let mut lengths: Vec<f32> =
            patches.par_iter().filter_map(|patch| Some(measure_blur(&patch.2, noise)?.0)).collect();
        lengths.sort_by(f32::total_cmp);
        let length = lengths.get((SHARE * lengths.len() as f32) as usize).copied().unwrap_or(0.0);
        found = (length > 0.0).then_some(length / zoom).or(found);
        if length > SHOWS {
            break;
        }
        // The sharpest places of the next scale lie within those of this one.
        cells = patches.iter().flat_map(|patch| patch.1.cells((2, 2))).collect();
    }
    found
}

/// The length of a patch's blur, and the error to expect of its logarithm. None if the patch varies as noise does.
pub fn measure_blur(patch: &Plane, noise: f32) -> Option<(f32, f32)> {
    let mean = patch.mean();
    let spread = patch.map(|value| (value - mean).powi(2)).mean().sqrt();
    (spread > 2.0 * noise + 1e-3).then(|| {
        let planes = [&patch.map(|value| 2.0 * value - 1.0), &patch.map(|value| (value - mean) / (spread + 0.02))];
        let features = MODEL.0.run(&[&planes], Control::default().progress()).expect("nobody can cancel it");
        let outputs = MODEL.1.run(&features[0].iter().map(Plane::mean).collect::<Vec<_>>());
        ((outputs[0] + 1.5).clamp(0.0, 4.0).exp(), (outputs[1] - 1.0).exp())
    })
}
