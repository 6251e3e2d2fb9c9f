//! The network that reads the blur off every cell of a grey picture. `training/local/` has the same steps.

use std::ops::Range;
use std::sync::LazyLock;

use crate::image::filter::binomial;
use crate::image::{Interpolation, Plane, Shape, resize};
use crate::net::{Graph, Weights};
use crate::runtime::{Progress, Result};

/// The local restorer's are in the same file.
pub static WEIGHTS: &[u8] = include_bytes!("../weights/local.safetensors");
static GRAPH: LazyLock<Graph> = LazyLock::new(|| Graph::load(&Weights::new(WEIGHTS), "map"));

/// The side of a cell, in pixels.
pub const CELL: usize = 8;
/// The outputs are the logits of five distributions: the lengths of the whole blur, of its defocus and of its motion,
/// and the motion's direction and bend.
pub const LENGTH: Range<usize> = 0..16;
pub const DEFOCUS: Range<usize> = 16..32;
pub const MOTION: Range<usize> = 32..48;
pub const DIRECTION: Range<usize> = 48..60;
pub const BEND: Range<usize> = 60..64;
/// Class `n` of a length stands for `2 (exp(n STEP) - 1)` pixels.
pub const STEP: f32 = 0.24;
const LEAST_CONTRAST: f32 = 0.004;

/// The probability of each class in each cell.
pub struct Odds(pub Vec<Plane>);

impl Odds {
    /// The picture must have the sides that `extended` gives.
    pub fn read(grey: &Plane, progress: Progress) -> Result<Self> {
        let (whole, quarter) = (planes(grey), planes(&divided(grey, 4)));
        let mut odds = GRAPH.run(&[&whole.each_ref(), &quarter.each_ref()], progress)?.swap_remove(0);
        [LENGTH, DEFOCUS, MOTION, DIRECTION, BEND].into_iter().for_each(|classes| softmax(&mut odds[classes]));
        Ok(Self(odds))
    }

    /// The expectation of a function of the class.
    pub fn mean(&self, classes: Range<usize>, of: impl Fn(f32) -> f32) -> Plane {
        let mut mean = Plane::new(self.0[0].shape());
        for (class, odds) in self.0[classes].iter().enumerate() {
            let value = of(class as f32);
            mean.update(odds, |mean, odds| mean + odds * value);
        }
        mean
    }

    /// The median class. The mean of "sharp or long" would be a length that is neither.
    pub fn median(&self, classes: Range<usize>) -> Plane {
        let step = |(median, below): (f32, f32), odds: f32| {
            (median + ((0.5 - below) / (odds + 1e-9)).clamp(0.0, 1.0), below + odds)
        };
        let odds = &self.0[classes];
        Plane::from_fn(odds[0].shape(), |y, x| odds.iter().map(|own| own[(y, x)]).fold((-0.5, 0.0), step).0.max(0.0))
    }
}

/// Of a class, in pixels: that of a straight line with the same variance as the blur has along its longest axis.
pub fn length(class: f32) -> f32 {
    2.0 * (STEP * class).exp_m1()
}

/// Mirrored at its bottom and its right, so that the networks can halve its sides five times.
pub fn extended(plane: &Plane) -> Plane {
    plane.window_mirrored((0, 0), (plane.rows.next_multiple_of(32), plane.cols.next_multiple_of(32)))
}

/// The means of its squares of this side.
pub fn divided(plane: &Plane, by: usize) -> Plane {
    let shape: Shape = (plane.rows.div_ceil(by), plane.cols.div_ceil(by));
    resize(plane, shape, Interpolation::Area)
}

/// The detail over its own contrast, which haze does not change; that contrast; and the brightness.
fn planes(grey: &Plane) -> [Plane; 3] {
    let smooth = binomial(grey);
    let detail = grey.zip(&smooth, |own, smooth| own - smooth);
    let contrast = binomial(&divided(&detail.map(f32::abs), CELL)).map(|own| own + LEAST_CONTRAST);
    let contrast = resize(&contrast, grey.shape(), Interpolation::Linear);
    [
        detail.zip(&contrast, |detail, contrast| detail / contrast),
        contrast.map(|own| 1.0 - 2.0 * LEAST_CONTRAST / own),
        smooth.map(|own| 2.0 * own - 1.0),
    ]
}

fn softmax(logits: &mut [Plane]) {
    let (mut most, mut sum) = (logits[0].clone(), Plane::new(logits[0].shape()));
    logits.iter().for_each(|own| most.update(own, f32::max));
    for own in &mut *logits {
        own.update(&most, |logit, most| (logit - most).exp());
        sum.update(own, |sum, own| sum + own);
    }
    logits.iter_mut().for_each(|own| own.update(&sum, |own, sum| own / sum));
}
