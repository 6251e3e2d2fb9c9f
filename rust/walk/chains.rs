//! The inner loop of the walk: propose, accept, and move on.

use std::hint::select_unpredictable;
use std::sync::LazyLock;

use super::{Landscape, Tally};
use crate::image::{Grid, Rect, Shape};
use crate::prior::{Pixel, Priors};
use crate::runtime::{Progress, Random, Result};

/// The share of mutations that jump anywhere, out of 1024 (Eq. 7: 2%).
const JUMPS: u64 = 20;
/// The standard deviation of the other mutations, in pixels.
const SIGMA: f32 = 4.0;
/// Chains for each channel. They fill the lanes in which the priors are evaluated.
const CHAINS: usize = 16;

/// Gaussian offsets, drawn once (Box and Muller 1958).
static OFFSETS: LazyLock<[[i8; 2]; 1024]> = LazyLock::new(|| {
    let mut random = Random::new(0);
    std::array::from_fn(|_| {
        let length = SIGMA * (-2.0 * (1.0 - random.fraction()).ln()).sqrt();
        let (down, across) = (std::f32::consts::TAU * random.fraction()).sin_cos();
        [(length * down).round() as i8, (length * across).round() as i8]
    })
});

#[derive(Clone, Copy)]
struct Chain {
    pixel: Pixel,
    /// The change of energy that its last proposal offered.
    change: f32,
    /// The next proposal must do better than this share of `change` to draw the chain to it.
    roulette: f32,
}

impl Chain {
    #[inline(always)]
    fn mutate(&mut self, area: Rect, random: &mut Random) -> Pixel {
        let bits = random.bits();
        self.roulette = (bits >> 40) as f32 / (1 << 24) as f32;
        let [down, across] = OFFSETS[(bits >> 10) as usize % OFFSETS.len()];
        // Leaving one side and entering the other keeps the proposals even.
        let wrap = |at: usize, offset: i8, start: usize, length: usize| {
            let moved = (at - start).wrapping_add_signed(isize::from(offset));
            start + moved.min(moved.wrapping_add(length)).min(moved.wrapping_sub(length))
        };
        let (y, x) = (wrap(self.pixel.y, down, area.top, area.rows), wrap(self.pixel.x, across, area.left, area.cols));
        if bits % 1024 >= JUMPS && area.contains(y, x) {
            return Pixel { y, x, ..self.pixel };
        }
        self.change = 0.0;
        anywhere(self.pixel.channel, area, random)
    }
}

fn anywhere(channel: usize, area: Rect, random: &mut Random) -> Pixel {
    Pixel { channel, y: area.top + random.below(area.rows), x: area.left + random.below(area.cols) }
}

/// Makes `proposals` proposals of one size, with the chains of all channels in lock-step.
///
/// The priors answer for one proposal of every chain at once. Should a chain then change a pixel on which a later
/// answer of the same batch rested, that proposal is dropped, so every accepted step truly lowers the energy.
pub(super) fn wander(
    landscape: &mut impl Landscape,
    priors: &Priors,
    step: f32,
    proposals: usize,
    random: &mut Random,
    progress: Progress,
) -> Result<Tally> {
    crate::with_simd!(|simd| wander_with(simd, landscape, priors, step, proposals, random, progress))
}

#[inline(always)]
fn wander_with(
    simd: impl pulp::Simd,
    landscape: &mut impl Landscape,
    priors: &Priors,
    step: f32,
    proposals: usize,
    random: &mut Random,
    progress: Progress,
) -> Result<Tally> {
    let (area, channels, shape) = (landscape.area(), landscape.values().len(), landscape.values()[0].shape());
    let reach = 2 * priors.iter().map(|prior| prior.radius()).max().unwrap_or(0);
    // With more chains than this, too many would collide.
    let roomy = area.area() / ((2 * reach + 1).pow(2).max(9) * channels);
    let wanted = if priors.iter().any(|prior| prior.wants_batches()) { roomy } else { CHAINS.min(roomy) };
    let start = |index| Chain { pixel: anywhere(index % channels, area, random), change: 0.0, roulette: 0.0 };
    let mut chains: Vec<Chain> = (0..wanted.max(1) * channels).map(start).collect();
    let (mut pixels, mut changes) = (vec![Pixel::default(); chains.len()], vec![[0.0; 2]; chains.len()]);
    let mut disturbed = Disturbed::new(shape, reach);
    let (mut tally, mut made, mut checked) = (Tally::default(), 0, 0);
    while made < proposals {
        if made >= checked {
            progress.check()?;
            checked += 256;
        }
        chains.iter_mut().zip(&mut pixels).for_each(|(chain, pixel)| *pixel = chain.mutate(area, random));
        changes.fill([0.0; 2]);
        for prior in priors {
            prior.add_changes(landscape.values(), &pixels, step, &mut changes)?;
        }
        disturbed.clear();
        for ((chain, &pixel), prior) in chains.iter_mut().zip(&pixels).zip(&changes).take(proposals - made) {
            if disturbed.contains(pixel) {
                continue;
            }
            made += 1;
            let mut change = 0.0;
            if landscape.is_free(pixel) {
                let data = landscape.changes(simd, pixel, step);
                let (up, down) = (data[0] + prior[0], data[1] + prior[1]);
                let amount = step.copysign(down - up);
                change = if up < down { up } else { down };
                tally.proposed += 1;
                if change < 0.0 {
                    for prior in priors {
                        change += prior.deferred_change(landscape.values(), pixel, amount)?;
                    }
                }
                if change < 0.0 {
                    landscape.apply(simd, pixel, amount);
                    disturbed.add(pixel);
                    tally.accepted += 1;
                    tally.gain -= f64::from(change);
                }
                landscape.note(pixel, if change < 0.0 { amount } else { 0.0 });
            }
            // Russian roulette (Eq. 5): a chain that was doing well stays, unless this proposal does nearly as well.
            let follows = (chain.change >= 0.0) | (change <= chain.roulette * chain.change);
            chain.pixel.y = select_unpredictable(follows, pixel.y, chain.pixel.y);
            chain.pixel.x = select_unpredictable(follows, pixel.x, chain.pixel.x);
            chain.change = f32::from_bits(select_unpredictable(follows, change.to_bits(), chain.change.to_bits()));
        }
    }
    Ok(tally)
}

/// The places within `reach` of a pixel that has changed in this batch.
struct Disturbed {
    reach: usize,
    batch: u8,
    /// The last batch that disturbed each place, modulo 256, with `reach` more rows and columns on every side.
    stamps: Grid<u8>,
}

impl Disturbed {
    /// Stamps written at once. A few too many, or stale ones, only drop a harmless proposal.
    const WIDTH: usize = 8;

    fn new((rows, cols): Shape, reach: usize) -> Self {
        Self { reach, batch: 0, stamps: Grid::new((rows + 2 * reach, cols + 2 * reach + Self::WIDTH)) }
    }

    fn clear(&mut self) {
        self.batch = self.batch.wrapping_add(1);
    }

    #[inline(always)]
    fn contains(&self, pixel: Pixel) -> bool {
        self.stamps[(pixel.y + self.reach, pixel.x + self.reach)] == self.batch
    }

    #[inline(always)]
    fn add(&mut self, pixel: Pixel) {
        for y in pixel.y..pixel.y + 2 * self.reach + 1 {
            let row = &mut self.stamps.row_mut(y)[pixel.x..];
            if 2 * self.reach < Self::WIDTH {
                row[..Self::WIDTH].fill(self.batch)
            } else {
                row[..=2 * self.reach].fill(self.batch)
            }
        }
    }
}
