//! A U-Net that works at a half, a quarter and an eighth of the size.

use super::{Convolution, Features, Weights};
use crate::image::Plane;
use crate::runtime::{Progress, Result};

type Block = [Convolution; 2];

pub struct UNet {
    stem: Convolution,
    downs: [Convolution; 2],
    ups: [Convolution; 2],
    fine: Block,
    middle: Block,
    coarse: Vec<Block>,
    /// Of a recurrent one: what takes up the fine and the coarse features of its last run.
    recall: Option<[Convolution; 2]>,
    last: Convolution,
    outputs: usize,
}

/// A run's last features at the finest size and at the coarsest.
pub struct Memory {
    fine: Features,
    pub coarse: Features,
}

impl UNet {
    pub fn load(weights: &Weights, name: &str) -> Self {
        let layer = |layer: &str, stride| Convolution::load(weights, &format!("{name}.{layer}"), stride);
        let block = |block: &str| ["first", "second"].map(|half| layer(&format!("{block}.{half}"), 1));
        let is_recurrent = weights.get(&format!("{name}.recall_fine.bias")).is_some();
        Self {
            stem: layer("stem", 2),
            downs: ["down1", "down2"].map(|down| layer(down, 2)),
            ups: ["up1", "up2"].map(|up| Convolution::load_transposed(weights, &format!("{name}.{up}"))),
            fine: block("fine"),
            middle: block("middle"),
            coarse: [block("coarse")].into_iter().chain(is_recurrent.then(|| block("deep"))).collect(),
            recall: is_recurrent.then(|| ["recall_fine", "recall_coarse"].map(|recall| layer(recall, 1))),
            last: layer("last", 1),
            outputs: weights.layer(&format!("{name}.last"))[1].values.len() / 4,
        }
    }

    /// The multiply-adds of a first run over so many pixels.
    pub fn work(&self, pixels: usize) -> usize {
        let [fine, middle, coarse] = [&self.fine, &self.middle, &self.coarse[0]].map(|block| 2 * block[0].size());
        let between = |level: usize| self.downs[level].size() + self.ups[level].size();
        let (fine, coarse) = (self.stem.size() + fine + self.last.size(), self.coarse.len() * coarse + between(1));
        pixels / 64 * (16 * fine + 4 * (middle + between(0)) + coarse)
    }

    /// `steering` is empty, or has the gains and the biases of the first fine features, and then of the first coarse
    /// ones.
    pub fn run(
        &self,
        planes: &[&Plane],
        steering: &[f32],
        memory: Option<Memory>,
        progress: Progress,
    ) -> Result<(Vec<Plane>, Memory)> {
        let block = |[first, second]: &Block, features: &mut Features| {
            second.add(&first.run(features, true), features, false);
            progress.check()
        };
        let (shape, recalled) = (planes[0].shape(), self.recall.as_ref().zip(memory));
        let (padded, steering) = (
            (shape.0.next_multiple_of(8), shape.1.next_multiple_of(8)),
            steering.split_at(steering.len().min(2 * self.stem.outputs())),
        );
        let mut fine = self.stem.steered(steering.0).run(&Features::of(planes, padded), false);
        let recalled = recalled.map(|([to_fine, to_coarse], memory)| {
            to_fine.add(&memory.fine, &mut fine, false);
            (to_coarse, memory.coarse)
        });
        let mut middle = self.downs[0].run(&fine.rectified(), false);
        block(&self.middle, &mut middle)?;
        let mut coarse = self.downs[1].steered(steering.1).run(&middle, false);
        recalled.into_iter().for_each(|(to_coarse, features)| to_coarse.add(&features, &mut coarse, false));
        self.coarse.iter().try_for_each(|each| block(each, &mut coarse))?;
        self.ups[1].add(&coarse, &mut middle, true);
        self.ups[0].add(&middle, &mut fine, false);
        block(&self.fine, &mut fine)?;
        let folded = self.last.run(&fine, false);
        Ok(((0..self.outputs).map(|index| folded.unfolded(index, shape)).collect(), Memory { fine, coarse }))
    }
}
