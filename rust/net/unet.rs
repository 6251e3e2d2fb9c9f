//! A U-Net that works at a half, a quarter and an eighth of the size.

use super::winograd::{Block, Winograd};
use super::{Convolution, Features, Weights};
use crate::image::Plane;
use crate::runtime::{Progress, Result};

/// The context of a coarse feature reaches so many of them to each side.
const CONTEXT_REACH: usize = 8;

/// The further layers of a recurrent one.
struct Recurrent {
    /// They take up the fine and the coarse features of the last run.
    recall: [Convolution; 2],
    /// One before the mean over a wide square, and two after it.
    context: [Convolution; 3],
    deep: Block,
}

pub struct UNet {
    stem: Convolution,
    downs: [Convolution; 2],
    ups: [Convolution; 2],
    fine: Block,
    middle: Block,
    coarse: Block,
    recurrent: Option<Recurrent>,
    last: Winograd,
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
        let block = |block: &str| Block::load(weights, &format!("{name}.{block}"));
        let recurrent = weights.get(&format!("{name}.recall_fine.bias")).map(|_| Recurrent {
            recall: ["recall_fine", "recall_coarse"].map(|recall| layer(recall, 1)),
            context: ["gather", "mix", "spread"].map(|step| layer(&format!("context.{step}"), 1)),
            deep: block("deep"),
        });
        Self {
            stem: layer("stem", 2),
            downs: ["down1", "down2"].map(|down| layer(down, 2)),
            ups: ["up1", "up2"].map(|up| Convolution::load_transposed(weights, &format!("{name}.{up}"))),
            fine: block("fine"),
            middle: block("middle"),
            coarse: block("coarse"),
            recurrent,
            last: Winograd::load(weights, &format!("{name}.last")),
            outputs: weights.layer(&format!("{name}.last"))[1].values.len() / 4,
        }
    }

    /// The multiply-adds of a first run over so many pixels, if every convolution were computed directly.
    pub fn work(&self, pixels: usize) -> usize {
        let [fine, middle, coarse] = [&self.fine, &self.middle, &self.coarse].map(Block::size);
        let between = |level: usize| self.downs[level].size() + self.ups[level].size();
        let more =
            self.recurrent.iter().flat_map(|own| own.context.iter().map(Convolution::size).chain([own.deep.size()]));
        let (fine, coarse) = (self.stem.size() + fine + self.last.size(), coarse + more.sum::<usize>() + between(1));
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
        let block = |block: &Block, features: &mut Features| {
            block.run(features);
            progress.check()
        };
        let (shape, recalled) = (planes[0].shape(), self.recurrent.as_ref().map(|own| &own.recall).zip(memory));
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
        block(&self.coarse, &mut coarse)?;
        if let Some(Recurrent { context: [gather, mix, spread], deep, .. }) = &self.recurrent {
            spread.add(&mix.run(&gather.run(&coarse, true).box_means(CONTEXT_REACH), true), &mut coarse, false);
            block(deep, &mut coarse)?;
        }
        self.ups[1].add(&coarse, &mut middle, true);
        self.ups[0].add(&middle, &mut fine, false);
        block(&self.fine, &mut fine)?;
        Ok((self.last.run(&fine, false).unfolded(self.outputs, shape), Memory { fine, coarse }))
    }
}
