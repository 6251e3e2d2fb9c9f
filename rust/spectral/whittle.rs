//! The maximum-likelihood fit (Whittle 1953) of `ring · sector · response + noise` to a power spectrum.

use std::f32::consts::LN_2;
use std::ops::Range;

use crate::runtime::Lanes;
use crate::runtime::simd::{MAX_LANES, lanes_of};
use crate::with_simd;

pub const RINGS: usize = 21;
pub const SECTORS: usize = 16;
/// Rings and sectors are fitted in turn.
const PASSES: usize = 7;

#[derive(Clone, Copy)]
pub struct Sample {
    pub ring: usize,
    pub sector: usize,
    pub power: f32,
    pub noise: f32,
}

/// The samples of one ring and one sector.
struct Cell {
    ring: usize,
    sector: usize,
    /// Where they lie in the lists, which are padded to whole registers.
    span: Range<usize>,
}

/// The padding has no power and no response, so it adds nothing to any sum.
#[derive(Default)]
pub struct Whittle {
    cells: Vec<Cell>,
    power: Vec<f32>,
    noise: Vec<f32>,
    /// One for a sample, and zero for the padding.
    present: Vec<f32>,
}

pub struct Fit {
    /// Minus the log likelihood.
    pub cost: f32,
    rings: [f32; RINGS],
    sectors: [f32; SECTORS],
}

impl Fit {
    /// The scene's power, before the blur and the noise.
    pub fn scene(&self, sample: &Sample) -> f32 {
        self.rings[sample.ring] * self.sectors[sample.sector]
    }
}

impl Whittle {
    /// The samples must be sorted by ring and sector.
    pub fn new(samples: impl Iterator<Item = Sample>) -> Self {
        let mut lists = Self::default();
        for samples in samples.collect::<Vec<_>>().chunk_by(|a, b| (a.ring, a.sector) == (b.ring, b.sector)) {
            let span = lists.power.len()..lists.power.len() + samples.len().next_multiple_of(MAX_LANES);
            lists.power.extend(samples.iter().map(|sample| sample.power));
            lists.noise.extend(samples.iter().map(|sample| sample.noise));
            lists.present.resize(lists.power.len(), 1.0);
            for (list, padding) in [(&mut lists.power, 0.0), (&mut lists.noise, 1.0), (&mut lists.present, 0.0)] {
                list.resize(span.end, padding);
            }
            lists.cells.push(Cell { ring: samples[0].ring, sector: samples[0].sector, span });
        }
        lists
    }

    /// One value for each sample, padded as `fit` needs them.
    pub fn arranged(&self, mut values: impl Iterator<Item = f32>) -> Vec<f32> {
        self.present.iter().map(|&present| if present > 0.0 { values.next().unwrap_or(0.0) } else { 0.0 }).collect()
    }

    /// By multiplicative updates (Févotte et al. 2009). `leak` is added to every response.
    pub fn fit(&self, response: &[f32], leak: f32) -> Fit {
        let (mut rings, mut sectors, mut cost) = ([1.0; RINGS], [1.0; SECTORS], 0.0);
        with_simd!(|simd| {
            for pass in 0..=PASSES {
                let zero = Lanes::splat(simd, 0.0);
                let (mut found, mut expected) = ([zero; RINGS], [zero; RINGS]);
                for Cell { ring, sector, span } in &self.cells {
                    let (scene, group) = (rings[*ring] * sectors[*sector], *if pass % 2 == 0 { ring } else { sector });
                    for at in span.clone().step_by(lanes_of(simd)) {
                        let (power, noise) =
                            (Lanes::load(simd, &self.power[at..]), Lanes::load(simd, &self.noise[at..]));
                        let signal = (Lanes::load(simd, &response[at..])
                            + Lanes::load(simd, &self.present[at..]) * leak)
                            * scene;
                        let inverse = zero.constant(1.0) / (signal + noise);
                        if pass == 0 {
                            found[group] += power;
                            expected[group] += signal;
                        } else if pass < PASSES {
                            found[group] += signal * inverse * power * inverse;
                            expected[group] += signal * inverse;
                        } else {
                            cost += f64::from((power * inverse - ((power + noise) * inverse).log2() * LN_2).sum());
                        }
                    }
                }
                let values: &mut [f32] = if pass % 2 == 0 { &mut rings } else { &mut sectors };
                for (group, value) in values.iter_mut().enumerate() {
                    *value = (*value * (found[group].sum() + 1e-30) / (expected[group].sum() + 1e-30)).max(1e-15);
                }
            }
        });
        Fit { cost: cost as f32, rings, sectors }
    }
}
