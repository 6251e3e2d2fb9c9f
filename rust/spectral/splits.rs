//! ADMM's split variables for the derivatives of the scene, and for its staying above a floor.
//!
//! Let `m = Dx + dual` for a derivative `Dx`, and let shrinkage remove the share `f` of it. Then the new dual is `f m`,
//! and the linear step is pulled towards `split - dual = (1 - 2f) m`. So only the duals are stored, and one pass over
//! them gives the pull.

use std::f32::consts::SQRT_2;

use pulp::Simd;
use rayon::prelude::*;

use super::Smoothness;
use crate::image::differences::wrapped_row;
use crate::image::{Plane, Shape};
use crate::runtime::Lanes;
use crate::runtime::simd::{WIDEST_LANES, add_scaled};
use crate::{vectorized, with_widest_simd};

/// Each split's stiffness, over its term's weight. They set only the speed of convergence.
const FIRST_STIFFNESS: f32 = 12.0;
const SECOND_STIFFNESS: f32 = 25.0;

/// Rows in one parallel task.
const BAND: usize = 32;

/// The duals of a pixel. The last three are there only with second derivatives.
const LIGHT: usize = 0;
const DOWN: usize = 1;
const ACROSS: usize = 2;
const DOWN_DOWN: usize = 3;
const ACROSS_ACROSS: usize = 4;
const MIXED: usize = 5;

pub(super) struct Splits {
    bands: Vec<Band>,
    pub terms: Terms,
}

pub(super) struct Terms {
    smoothness: Smoothness,
    /// The stiffness of the splits for the floor, first and second derivatives.
    pub stiffness: [f32; 3],
    /// Factors on the first term's weight, down and across.
    pub guide: Option<[Plane; 2]>,
    /// For each channel. Without them the floor is zero.
    pub floors: Option<Vec<Plane>>,
    /// The factor by which the floor's stiffness will have grown at the next update.
    pub growth: f32,
}

struct Band {
    /// Row by row; in a row, register by register; for a register, each channel's duals.
    duals: Plane,
    /// For each channel, what these rows add to the pull, which reaches a row further each way.
    pulls: Vec<Plane>,
}

/// One channel around one row.
struct Rows {
    /// The scene above, in and below the row, with a wrapped value at each end.
    scene: [Vec<f32>; 3],
    /// The pull on the pixel to the left, to the right, and below that. Padded in the same way.
    sideways: [Vec<f32>; 3],
}

impl Splits {
    pub fn new((rows, cols): Shape, channels: usize, smoothness: Smoothness, firmness: f32) -> Self {
        let scale = 1.0 / (smoothness.range * (channels as f32).sqrt());
        let first = (FIRST_STIFFNESS * scale * smoothness.first).max(1e-7);
        let light = firmness * first;
        let terms = Terms {
            smoothness,
            stiffness: [light, first, SECOND_STIFFNESS * scale * smoothness.second],
            guide: None,
            floors: None,
            growth: 1.0,
        };
        let band = |top: usize| {
            let rows = BAND.min(rows - top);
            let pulls = (0..channels).map(|_| Plane::new((rows + 2, cols))).collect();
            Band { duals: Plane::new((rows, cols * channels * terms.duals())), pulls }
        };
        Self { bands: (0..rows).into_par_iter().step_by(BAND).map(band).collect(), terms }
    }

    /// Takes in a new scene.
    pub fn update(&mut self, scene: &[Plane]) {
        let is_wide = scene[0].cols.is_multiple_of(WIDEST_LANES);
        let update = |(index, band): (usize, &mut Band)| {
            with_widest_simd!(is_wide, |simd| self.terms.update(simd, scene, index * BAND, band));
        };
        self.bands.par_iter_mut().enumerate().for_each(update);
    }

    /// Writes one row of `Σ stiffness Dᵀ (split - dual)`.
    pub fn pull(&self, channel: usize, y: usize, out: &mut [f32]) {
        let count = self.bands.len();
        let [before, own, after] = [count - 1, 0, 1].map(|step| &self.bands[(y / BAND + step) % count].pulls[channel]);
        out.copy_from_slice(own.row(y % BAND + 1));
        vectorized! {
            if y.is_multiple_of(BAND) {
                add_scaled(out, before.row(before.rows - 1), 1.0);
            }
            if y % BAND + 3 == own.rows {
                add_scaled(out, after.row(0), 1.0);
            }
        }
    }
}

/// Fills in the two ends of a padded row.
#[inline(always)]
fn wrap(padded: &mut [f32]) {
    let last = padded.len() - 1;
    (padded[0], padded[last]) = (padded[last - 1], padded[1]);
}

impl Terms {
    #[inline(always)]
    fn duals(&self) -> usize {
        if self.smoothness.second > 0.0 { MIXED + 1 } else { ACROSS + 1 }
    }

    #[inline(always)]
    fn update<S: Simd>(&self, simd: S, scene: &[Plane], top: usize, Band { duals, pulls }: &mut Band) {
        let cols = scene[0].cols;
        let blank = || [0; 3].map(|_| vec![0.0; cols + 2]);
        let mut channels: Vec<Rows> = scene.iter().map(|_| Rows { scene: blank(), sideways: blank() }).collect();
        pulls.iter_mut().for_each(|pull| pull.data[..2 * cols].fill(0.0));
        for y in 0..duals.rows {
            for (plane, rows) in scene.iter().zip(&mut channels) {
                for offset in if y == 0 { -1..2 } else { 1..2 } {
                    rows.scene.rotate_left(1);
                    rows.scene[2][1..=cols].copy_from_slice(wrapped_row(plane, top + y, offset));
                    wrap(&mut rows.scene[2]);
                }
            }
            let registers = S::as_mut_simd_f32s(duals.row_mut(y)).0.chunks_exact_mut(scene.len() * self.duals());
            for (x, duals) in (0..cols).step_by(S::F32_LANES).zip(registers) {
                let mut norms = [Lanes::splat(simd, 1e-24); 3];
                for (rows, duals) in channels.iter().zip(duals.chunks_exact_mut(self.duals())) {
                    add_derivatives(simd, &rows.scene, x, duals, &mut norms);
                }
                let shares = self.shares(simd, norms, scene.len(), (top + y, x));
                for (channel, ((rows, duals), pull)) in
                    channels.iter_mut().zip(duals.chunks_exact_mut(self.duals())).zip(&mut *pulls).enumerate()
                {
                    let floor = match &self.floors {
                        Some(floors) => Lanes::load(simd, &floors[channel].row(top + y)[x..]),
                        None => Lanes::splat(simd, 0.0),
                    };
                    let (pull, sideways) = (&mut pull.data[y * cols + x..], &mut rows.sideways);
                    let [above, level, below, left, right, diagonal] = self.shrink(simd, duals, shares, floor);
                    (Lanes::load(simd, pull) + above).store(pull);
                    (Lanes::load(simd, &pull[cols..]) + level).store(&mut pull[cols..]);
                    below.store(&mut pull[2 * cols..]);
                    left.store(&mut sideways[0][x + 1..]);
                    right.store(&mut sideways[1][x + 1..]);
                    diagonal.store(&mut sideways[2][x + 1..]);
                }
            }
            for (Rows { sideways, .. }, pull) in channels.iter_mut().zip(&mut *pulls) {
                sideways.iter_mut().for_each(|row| wrap(row));
                add_scaled(pull.row_mut(y + 1), &sideways[1], 1.0);
                if self.smoothness.second > 0.0 {
                    add_scaled(pull.row_mut(y + 1), &sideways[0][2..], 1.0);
                    add_scaled(pull.row_mut(y + 2), &sideways[2], 1.0);
                }
            }
        }
    }

    /// The share that shrinkage removes down, across and from the second derivatives, given their squared lengths.
    #[inline(always)]
    fn shares<S: Simd>(&self, simd: S, mut norms: [Lanes<S>; 3], channels: usize, (y, x): Shape) -> [Lanes<S>; 3] {
        let (Smoothness { first, second, p, isotropic, range, .. }, one) = (self.smoothness, Lanes::splat(simd, 1.0));
        let mut shares = [one; 3];
        if isotropic {
            norms[0] += norms[1];
        }
        for axis in 0..if isotropic { 1 } else { 2 } {
            let threshold = Lanes::splat(simd, 0.5 * first / self.stiffness[1]);
            shares[axis] = threshold / norms[axis].sqrt();
            if p != 1.0 {
                // The threshold falls with the length (Chartrand 2009).
                let typical = (Smoothness::TYPICAL * range).powi(2) * channels as f32;
                shares[axis] = shares[axis] * (norms[axis] / typical).power(0.5 * (p - 1.0));
            }
            if let Some(guide) = &self.guide {
                shares[axis] = shares[axis] * Lanes::load(simd, &guide[axis].row(y)[x..]);
            }
        }
        if second > 0.0 {
            shares[2] = Lanes::splat(simd, 0.5 * second / self.stiffness[2].max(f32::MIN_POSITIVE)) / norms[2].sqrt();
        }
        [shares[0].min(one), shares[usize::from(!isotropic)].min(one), shares[2].min(one)]
    }

    /// Turns each `m` into its dual. Returns the pull on the pixels above, here, below, left, right and below right.
    #[inline(always)]
    fn shrink<S: Simd>(&self, simd: S, duals: &mut [S::f32s], shares: [Lanes<S>; 3], floor: Lanes<S>) -> [Lanes<S>; 6] {
        let ([positive, first, second], zero) = (self.stiffness, Lanes::splat(simd, 0.0));
        let light = Lanes::new(simd, duals[LIGHT]) - floor;
        duals[LIGHT] = (light.min(zero) * self.growth.recip()).values;
        let (down, across) = (split(&mut duals[DOWN], shares[0]) * first, split(&mut duals[ACROSS], shares[1]) * first);
        let level = (light.abs() + floor) * positive - down - across;
        if duals.len() <= MIXED {
            return [zero, level, down, zero, across, zero];
        }
        let bend_down = split(&mut duals[DOWN_DOWN], shares[2]) * second;
        let bend_across = split(&mut duals[ACROSS_ACROSS], shares[2]) * second;
        let mixed = split(&mut duals[MIXED], shares[2]) * (SQRT_2 * second);
        let level = level - (bend_down + bend_across) * 2.0 + mixed;
        [bend_down, level, down + bend_down - mixed, bend_across, across + bend_across - mixed, mixed]
    }
}

/// Turns `m` into its dual, and returns `split - dual`.
#[inline(always)]
fn split<S: Simd>(value: &mut S::f32s, share: Lanes<S>) -> Lanes<S> {
    let moved = share.with(*value);
    let dual = moved * share;
    *value = dual.values;
    moved - dual - dual
}

/// Turns each dual into its `m`, and adds their squares to the norms down, across and of the second derivatives.
#[inline(always)]
fn add_derivatives<S: Simd>(
    simd: S,
    [above, level, below]: &[Vec<f32>; 3],
    x: usize,
    duals: &mut [S::f32s],
    norms: &mut [Lanes<S>; 3],
) {
    let (level, below) = (&level[x..][..S::F32_LANES + 2], &below[x..][..S::F32_LANES + 2]);
    let (here, under) = (Lanes::load(simd, &level[1..]), Lanes::load(simd, &below[1..]));
    let (down, across) = (under - here, Lanes::load(simd, &level[2..]) - here);
    moved_square(&mut duals[LIGHT], here);
    norms[0] += moved_square(&mut duals[DOWN], down);
    norms[1] += moved_square(&mut duals[ACROSS], across);
    if duals.len() > MIXED {
        norms[2] += moved_square(&mut duals[DOWN_DOWN], down - (here - Lanes::load(simd, &above[x + 1..])))
            + moved_square(&mut duals[ACROSS_ACROSS], across - (here - Lanes::load(simd, level)))
            + moved_square(&mut duals[MIXED], (Lanes::load(simd, &below[2..]) - under - across) * SQRT_2);
    }
}

#[inline(always)]
fn moved_square<S: Simd>(dual: &mut S::f32s, derivative: Lanes<S>) -> Lanes<S> {
    let moved = derivative + derivative.with(*dual);
    *dual = moved.values;
    moved * moved
}
