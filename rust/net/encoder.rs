//! The way down of a U-Net, to one vector for the whole picture.

use super::winograd::Block;
use super::{Convolution, Features, Weights};
use crate::image::Plane;

pub struct Encoder {
    stem: Convolution,
    /// Each halves the size, and is followed by a residual block.
    stages: [(Convolution, Block); 2],
    gather: Convolution,
}

impl Encoder {
    pub fn load(weights: &Weights) -> Self {
        let layer = |name: &str, stride| Convolution::load(weights, name, stride);
        let stage = |(down, block)| (layer(down, 2), Block::load(weights, block));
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
        for (down, block) in &self.stages {
            features = down.run(&features, false);
            block.run(&mut features);
        }
        self.gather.run(&features, true).means()
    }
}
