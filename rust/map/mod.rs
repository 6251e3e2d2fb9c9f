//! The blur map: how long the blur is in each place of a photo, of what kind, and how sure that is.

pub mod network;
mod regions;

use std::f32::consts::{PI, TAU};

use self::network::{CELL, DEFOCUS, DIRECTION, LENGTH, MOTION, Odds, STEP, divided, extended};
use crate::blur::kernel::{deposit, normalise};
use crate::image::filter::binomial;
use crate::image::{Interpolation, Plane, Rect, Shape, grey, resize};
use crate::observe::Coded;
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Result};

/// A larger photo is reduced to so many pixels. The network then reads it at so many scales, each half the last.
const MOST_PIXELS: f32 = 1.5e6;
const SCALES: usize = 3;
const LEAST_SIDE: usize = 96;
/// A coarser scale takes over as the blur grows from the first length to the second there, in its own pixels.
const HANDOVER: (f32, f32) = (10.0, 26.0);
/// Nothing can be told where the logarithm of the length has a larger standard deviation than this, or where there is
/// less detail than eight bits can hold.
const MOST_DOUBT: f32 = 0.7;
const LEAST_DETAIL: f32 = 1e-4;
/// From this class on, at about 4.6 pixels, a length shows.
const SHOWS: f32 = 5.0;

/// Each plane has one value for each cell, and the cells cover the picture evenly. Lengths are in the picture's pixels.
pub struct Map {
    length: Plane,
    defocus: Plane,
    motion: Plane,
    /// The mean of a unit vector at twice the motion's angle: across, and down.
    direction: [Plane; 2],
    doubt: Plane,
    /// The probabilities that a blur shows, and that a motion does.
    blurred: Plane,
    moving: Plane,
    /// The mean magnitude of the detail, at the scale at which the blur was read.
    detail: Plane,
}

impl Map {
    pub fn read(coded: Coded, progress: Progress) -> Result<Self> {
        let zoom = (MOST_PIXELS / Rect::of(coded.shape()).area() as f32).sqrt().min(1.0);
        let reduced = coded.reduced(zoom);
        Self::at_scales(&grey(&reduced.as_ref().map_or(coded.photo, |own| &own.0).channels), zoom, SCALES, progress)
    }

    fn at_scales(grey: &Plane, zoom: f32, scales: usize, progress: Progress) -> Result<Self> {
        let mut map = Self::at_one_scale(grey, zoom, progress)?;
        if scales > 1 && grey.rows.min(grey.cols) >= 2 * LEAST_SIDE {
            let (mut coarse, cells) =
                (Self::at_scales(&divided(grey, 2), zoom / 2.0, scales - 1, progress)?, map.cells());
            coarse.planes().into_iter().for_each(|plane| *plane = resize(plane, cells, Interpolation::Linear));
            // A coarse cell spreads a blurred subject over its sharp surroundings, unless the fine one has a say.
            let share = coarse.length.zip(&map.blurred, |length, blurred| {
                blurred * ((length * zoom / 2.0 - HANDOVER.0) / (HANDOVER.1 - HANDOVER.0)).clamp(0.0, 1.0)
            });
            map.planes().into_iter().zip(coarse.planes()).for_each(|(fine, coarse)| fine.blend(coarse, &share));
        }
        Ok(map)
    }

    fn at_one_scale(grey: &Plane, zoom: f32, progress: Progress) -> Result<Self> {
        let odds = Odds::read(&extended(grey), progress)?;
        let cells = Rect::of((grey.rows.div_ceil(CELL), grey.cols.div_ceil(CELL)));
        let odds = Odds(odds.0.iter().map(|plane| plane.crop(cells)).collect());
        let [length, defocus, motion] =
            [LENGTH, DEFOCUS, MOTION].map(|own| odds.median(own).map(|class| network::length(class) / zoom));
        let [blurred, moving] = [LENGTH, MOTION].map(|own| odds.mean(own, |class| indicator(class >= SHOWS)));
        let turn = TAU / DIRECTION.len() as f32;
        let direction = [f32::cos, f32::sin].map(|part| odds.mean(DIRECTION, |class| part(class * turn)));
        let (mean, square) = (odds.mean(LENGTH, |class| class), odds.mean(LENGTH, |class| class * class));
        let doubt = square.zip(&mean, |square, mean| STEP * (square - mean * mean).max(0.0).sqrt());
        let detail = binomial(&divided(&grey.zip(&binomial(grey), |own, smooth| (own - smooth).abs()), CELL));
        Ok(Self { length, defocus, motion, direction, doubt, blurred, moving, detail })
    }

    fn planes(&mut self) -> [&mut Plane; 9] {
        let Self { length, defocus, motion, direction: [across, down], doubt, blurred, moving, detail } = self;
        [length, defocus, motion, across, down, doubt, blurred, moving, detail]
    }

    pub fn cells(&self) -> Shape {
        self.length.shape()
    }

    fn is_known(&self, cell: Shape) -> bool {
        self.doubt[cell] <= MOST_DOUBT && self.detail[cell] >= LEAST_DETAIL
    }

    /// NaN where nothing can be told.
    pub fn lengths(&self) -> Plane {
        Plane::from_fn(self.cells(), |y, x| if self.is_known((y, x)) { self.length[(y, x)] } else { f32::NAN })
    }

    /// The blur around a cell, as a disk that is swept along a line, in an odd window of at most `most`.
    pub fn kernel_at(&self, cell: Shape, most: Shape) -> Plane {
        const POINTS: usize = 1 << 15;
        // One cell may lie on an outline, and show its sharp side.
        let around = Rect::new(cell, (1, 1)).grown((3, 3), self.cells());
        let weights = self.blurred.crop(around).map(|own| own + 1e-3);
        let mean = |plane: &Plane| (plane.crop(around).dot(&weights) / weights.sum()) as f32;
        let (radius, motion) = (mean(&self.defocus) / 3f32.sqrt(), mean(&self.motion));
        let (down, across) = (mean(&self.direction[1]).atan2(mean(&self.direction[0])) / 2.0).sin_cos();
        let side =
            |along: f32, most: usize| (2 * (radius + motion / 2.0 * along.abs()) as usize + 3).min((most - 1) | 1);
        let mut kernel = Plane::new((side(down, most.0), side(across, most.1)));
        for index in (0..POINTS).map(|index| index as f32 + 0.5) {
            // Two irrational steps spread the points evenly over the disk's angles and over the line.
            let (y, x) = (index * PI * (3.0 - 5f32.sqrt())).sin_cos();
            let (out, along) =
                (radius * (index / POINTS as f32).sqrt(), motion * ((index * 2f32.sqrt()).fract() - 0.5));
            deposit(&mut kernel, out * y + along * down, out * x + along * across, 1.0);
        }
        normalise(&mut kernel);
        kernel
    }
}
