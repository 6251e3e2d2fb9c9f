//! A random walk over paths, towards one that explains the photo's edges and is short and smooth.

use super::path::{Path, Pose, between, distance, length};
use super::tables::Tables;
use crate::runtime::{Progress, Random, Result};

/// The cost of an effort, relative to the path's own plus `SHORT`. A short path would shrink to a point without that.
const PRICE: f32 = 0.025;
const SHORT: f32 = 30.0;
/// What a change of velocity adds to the effort, for its size and for its square.
const BEND: (f32, f32) = (1.0, 0.4);
const SWEEPS: usize = 12;
/// The temperature at the first sweep, times the number of poses.
const HEAT: f32 = 4e-4;
/// The walk's jitter is smoothed away by this much.
const SMOOTHING: f32 = 0.13;

/// The data term at the best gain is `-agreement² / overlap`.
#[derive(Clone, Copy)]
struct Sums {
    overlap: f32,
    agreement: f32,
}

impl Sums {
    fn energy(self) -> f32 {
        self.overlap.max(1e-20).ln() - 2.0 * self.agreement.max(1e-20).ln()
    }

    /// What one pose adds to a path that has the `others`.
    fn of(pose: Pose, others: &[Pose], tables: &Tables) -> Self {
        Self {
            overlap: 2.0 * tables.overlap(pose, others) + tables.overlap(pose, &[pose]),
            agreement: tables.agreement(pose),
        }
    }

    fn plus(self, other: Self, times: f32) -> Self {
        Self { overlap: self.overlap + times * other.overlap, agreement: self.agreement + times * other.agreement }
    }
}

/// The length of a stretch of path, plus a cost for each change of velocity.
fn effort(poses: &[Pose]) -> f32 {
    let bends = poses.windows(3).map(|three| 2.0 * distance(between(three[0], three[2], 0.5), three[1]));
    length(poses) + bends.map(|bend| bend * (BEND.0 + bend * BEND.1)).sum::<f32>()
}

/// What a pose adds to the effort, if it is put before the one at `slot`.
fn detour(poses: &[Pose], slot: usize, pose: Pose) -> f32 {
    let (before, after) = (&poses[slot.saturating_sub(2)..slot], &poses[slot..(slot + 2).min(poses.len())]);
    effort_of(&[before, &[pose], after]) - effort_of(&[before, after])
}

fn effort_of(parts: &[&[Pose]]) -> f32 {
    let (mut joined, mut count) = ([[0.0; 3]; 5], 0);
    for &pose in parts.iter().copied().flatten() {
        joined[count] = pose;
        count += 1;
    }
    effort(&joined[..count])
}

/// Travels stretches backwards, which leaves every kernel as it is, wherever that takes less effort.
fn untangle(poses: &mut [Pose], random: &mut Random) {
    let count = poses.len();
    for _ in 0..4 * count {
        let mut end = || (random.below(count + count / 4).saturating_sub(count / 8)).min(count);
        let (a, b) = (end(), end());
        let (from, to) = (a.min(b), a.max(b));
        let joints = |poses: &[Pose]| [from, to].map(|at| effort(&poses[at.saturating_sub(2)..(at + 2).min(count)]));
        if to >= from + 3 {
            let before = joints(poses);
            poses[from..to].reverse();
            let after = joints(poses);
            if after[0] + after[1] > before[0] + before[1] {
                poses[from..to].reverse();
            }
        }
    }
}

/// Each step lifts one pose out of the path and tries other places for it, near its own or anywhere along the path.
pub fn fit(path: &mut Path, tables: &Tables, random: &mut Random, progress: Progress) -> Result<()> {
    let (count, poses, reach) = (path.poses.len(), &mut path.poses, tables.reach);
    poses.iter_mut().for_each(|pose| *pose = [0, 1, 2].map(|axis| pose[axis].clamp(-reach[axis], reach[axis])));
    let mut sums = Sums { overlap: 0.0, agreement: 0.0 };
    (0..count).for_each(|index| sums = sums.plus(Sums::of(poses[index], &poses[..index], tables), 1.0));
    if sums.agreement <= 1e-12 {
        return Ok(());
    }
    for sweep in 0..SWEEPS {
        progress.check()?;
        untangle(poses, random);
        let price = PRICE / (effort(poses) + SHORT);
        let temperature = HEAT / count as f32 * (1.0 - (sweep + 1) as f32 / SWEEPS as f32).powi(2);
        for _ in 0..count {
            let own = random.below(count);
            let lifted = poses.remove(own);
            let mut best = (own, lifted, Sums::of(lifted, poses, tables));
            let rest = sums.plus(best.2, -1.0);
            let mut least = sums.energy() + price * detour(poses, own, lifted);
            for attempt in 0..4 {
                let slot = match attempt {
                    0 | 1 => own,
                    2 => random.below(count),
                    _ => (random.below(2 * count).saturating_sub(count / 2)).min(count - 1),
                };
                let start = if attempt == 0 {
                    lifted
                } else {
                    between(poses[slot.max(1) - 1], poses[slot.min(count - 2)], 0.5)
                };
                let size = 2.0 * (0.1 + random.fraction().powi(2));
                let pose = [0, 1, 2]
                    .map(|axis| (start[axis] + size * (random.fraction() - 0.5)).clamp(-reach[axis], reach[axis]));
                let share = Sums::of(pose, poses, tables);
                let energy = rest.plus(share, 1.0).energy() + price * detour(poses, slot, pose);
                if energy < least - temperature * (1.0 - random.fraction()).ln() {
                    (least, best) = (energy, (slot, pose, share));
                }
            }
            poses.insert(best.0, best.1);
            sums = rest.plus(best.2, 1.0);
        }
    }
    *path = path.smoothed(SMOOTHING);
    Ok(())
}
