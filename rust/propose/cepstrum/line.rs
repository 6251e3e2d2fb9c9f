//! The even turn of the camera that puts each tile's dip where it is.

use super::NEAREST;
use super::tiles::{Cepstra, REACH, scatter};
use crate::blur::kernel::sample;
use crate::blur::path::{Path, Place, Pose, WIDEST_STRETCH, shift_at};
use crate::image::filter::gaussian;
use crate::image::{Plane, Rect, grey};
use crate::runtime::Random;

/// No one tile counts for more than these many standard deviations.
const LIMITS: (f32, f32) = (-4.0, 8.0);
/// A random walk of so many steps starts from each of the deepest few dips. Its steps shrink between these sizes.
const STARTS: usize = 4;
const STEPS: usize = 400;
const SIZES: (f32, f32) = (1.5, 0.05);
/// What a roll costs, by the root of its size. It has more ways than a shift to meet dips by chance.
const ROLL_COST: f32 = 0.65;

/// How far the clearest line stands out, in standard deviations, and its path.
pub fn find(cepstra: &Cepstra, random: &mut Random) -> (f32, Path) {
    let offset = |index: usize| index as f32 - REACH as f32;
    let far = Plane::from_fn(cepstra.0[0].1.shape(), |y, x| f32::from(offset(y).hypot(offset(x)) >= NEAREST));
    let standard = |(place, cepstrum): &(Place, Plane)| {
        let scale = 1.0 / scatter(cepstrum);
        (*place, cepstrum.zip(&far, |value, far| far * (scale * value).clamp(LIMITS.0, LIMITS.1)))
    };
    let tiles: Vec<(Place, Plane)> = cepstra.0.iter().map(standard).collect();
    let depth = |(turn, stretch): (Pose, f32)| {
        let of_tile = |(place, tile): &(Place, Plane)| {
            let (down, across) = shift_at(turn, stretch, *place);
            sample(tile, down, across)
        };
        tiles.iter().map(of_tile).sum::<f32>() / (tiles.len() as f32).sqrt() - ROLL_COST * turn[2].abs().sqrt()
    };

    // The cepstrum is symmetric, so its upper half has every dip.
    let mean = gaussian(&grey(&tiles.iter().map(|tile| tile.1.map(|value| value.max(0.0))).collect::<Vec<_>>()), 1.0);
    let is_peak = |&(y, x, own): &(usize, usize, f32)| {
        Rect::new((y, x), (1, 1)).grown((2, 2), mean.shape()).places().all(|near| mean[near] <= own)
    };
    let mut peaks: Vec<_> = mean.indexed().take(mean.data.len() / 2).filter(is_peak).collect();
    peaks.sort_by(|a, b| b.2.total_cmp(&a.2));
    let walk = |&(y, x, _): &(usize, usize, f32)| {
        let start = ([offset(y), offset(x), 0.0], 0.25 * WIDEST_STRETCH);
        (0..STEPS).fold((depth(start), start), |best, step| {
            let size = SIZES.0 * (SIZES.1 / SIZES.0).powf(step as f32 / STEPS as f32);
            let mut nudge = || (random.fraction() - 0.5) * 3.5 * size * random.below(2) as f32;
            let (turn, stretch) = best.1;
            let tried = (turn.map(|own| own + nudge()), (stretch + 0.06 * nudge()).clamp(0.0, WIDEST_STRETCH));
            Some((depth(tried), tried)).filter(|new| new.0 > best.0).unwrap_or(best)
        })
    };
    let (depth, (turn, stretch)) =
        peaks.iter().take(STARTS).map(walk).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    (depth, Path::straight(turn, stretch))
}
