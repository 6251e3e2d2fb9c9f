//! A U-Net that works at a half, a quarter and an eighth of the size.

use super::{Convolution, Features, Weights};
use crate::image::Plane;
use crate::runtime::{Progress, Result};

pub struct UNet {
    stem: Convolution,
    downs: [Convolution; 2],
    ups: [Convolution; 2],
    /// Fine, middle and coarse.
    blocks: [[Convolution; 2]; 3],
    last: Convolution,
    outputs: usize,
}

impl UNet {
    pub fn load(weights: &Weights, name: &str) -> Self {
        let layer = |layer: &str, stride| Convolution::load(weights, &format!("{name}.{layer}"), stride);
        Self {
            stem: layer("stem", 2),
            downs: ["down1", "down2"].map(|down| layer(down, 2)),
            ups: ["up1", "up2"].map(|up| Convolution::load_transposed(weights, &format!("{name}.{up}"))),
            blocks: ["fine", "middle", "coarse"]
                .map(|block| ["first", "second"].map(|half| layer(&format!("{block}.{half}"), 1))),
            last: layer("last", 1),
            outputs: weights.layer(&format!("{name}.last"))[1].values.len() / 4,
        }
    }

    /// The multiply-adds for so many pixels.
    pub fn work(&self, pixels: usize) -> usize {
        let [fine, middle, coarse] = self.blocks.each_ref().map(|block| 2 * block[0].size());
        let between = |level: usize| self.downs[level].size() + self.ups[level].size();
        pixels / 64
            * (16 * (self.stem.size() + fine + self.last.size()) + 4 * (middle + between(0)) + coarse + between(1))
    }

    /// The output planes, and the coarsest features. `steering` has a gain and then a bias for each of the stem's
    /// features, or is empty.
    pub fn run(&self, planes: &[&Plane], steering: &[f32], progress: Progress) -> Result<(Vec<Plane>, Features)> {
        let block = |index: usize, features: &mut Features| {
            let [first, second] = &self.blocks[index];
            second.add(&first.run(features, true), features, false);
            progress.check()
        };
        let (shape, (gains, shifts)) = (planes[0].shape(), steering.split_at(steering.len() / 2));
        let padded = (shape.0.next_multiple_of(8), shape.1.next_multiple_of(8));
        let mut fine = self.stem.steered(gains, shifts).run(&Features::of(planes, padded), false);
        let mut middle = self.downs[0].run(&fine.rectified(), false);
        block(1, &mut middle)?;
        let mut coarse = self.downs[1].run(&middle, false);
        block(2, &mut coarse)?;
        self.ups[1].add(&coarse, &mut middle, true);
        self.ups[0].add(&middle, &mut fine, false);
        block(0, &mut fine)?;
        let folded = self.last.run(&fine, false);
        Ok(((0..self.outputs).map(|index| folded.unfolded(index, shape)).collect(), coarse))
    }
}
