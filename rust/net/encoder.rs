//! The way down of a U-Net, to one vector for the whole picture.

use super::{Convolution, Features, Weights};
use crate::image::Plane;

pub struct Encoder {
    stem: Convolution,
    /// Each halves the size, and is followed by the two layers of a residual block.
    stages: [[Convolution; 3]; 2],
    gather: Convolution,
}

impl Encoder {
    pub fn load(weights: &Weights) -> Self {
        let layer = |name: &str, stride| Convolution::load(weights, name, stride);
        let stage =
            |(down, block)| [layer(down, 2), layer(&format!("{block}.first"), 1), layer(&format!("{block}.second"), 1)];
        Self {
            stem: layer("stem", 2),
            stages: [("down1", "middle"), ("down2", "coarse")].map(stage),
            gather: layer("gather", 1),
        }
    }

    pub fn run(&self, planes: &[&Plane]) -> Vec<f32> {
        let (rows, cols) = planes[0].shape();
        let mut features =
            self.stem.run(&Features::of(planes, (rows.next_multiple_of(8), cols.next_multiple_of(8))), true);
        for [down, first, second] in &self.stages {
            features = down.run(&features, false);
            second.add(&first.run(&features, true), &mut features, false);
        }
        self.gather.run(&features, true).means()
    }
}
