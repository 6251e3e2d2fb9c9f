//! The blur map: how long the blur is in each place of a photo, of what kind, and how sure that is.

mod closer;
pub mod network;
mod regions;

use std::f32::consts::{PI, TAU};

pub use self::regions::Region;

use self::network::{BEND, CELL, DEFOCUS, DIRECTION, LENGTH, MOTION, Odds, STEP, divided, extended};
use crate::blur::kernel::{deposit, normalise};
use crate::image::filter::binomial;
use crate::image::{Interpolation, Plane, Rect, Shape, resize};
use crate::observe::pyramid::Pyramid;
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Result};

/// A photo is reduced to about so many pixels, unless that zoom is above the second. The network then reads it at so many
/// scales, each half the last.
const PIXELS: f32 = 0.7e6;
const MOST_ZOOM: f32 = 0.8;
const SCALES: usize = 3;
const LEAST_SIDE: usize = 56;
/// A coarser scale takes over as the blur grows from the first length to the second there, in its own pixels.
const HANDOVER: (f32, f32) = (10.0, 26.0);
/// Nothing can be told where the logarithm of the length has a larger standard deviation than this, or where there is
/// less detail than eight bits can hold.
const MOST_DOUBT: f32 = 0.7;
const LEAST_DETAIL: f32 = 1e-4;
/// From this class on, at about 4.6 pixels, a length shows.
const SHOWS: f32 = 5.0;
/// A sharp subject may fill little of the frame, but a few cells may err. So a photo looks as sharp as this share of it is.
const SHARPEST_SHARE: f32 = 0.3;

/// Each plane has one value for each cell, and the cells cover the picture evenly. Lengths are in the picture's pixels.
#[derive(Clone)]
pub struct Map {
    pub length: Plane,
    pub defocus: Plane,
    pub motion: Plane,
    /// The length, as it is read at half the size.
    pub coarse_length: Plane,
    /// The mean of a unit vector at twice the motion's angle: across, and down.
    pub direction: [Plane; 2],
    /// From zero for a straight motion to one for a loop.
    pub bend: Plane,
    /// The standard deviation of the length's logarithm.
    pub doubt: Plane,
    /// The probabilities that a blur shows, and that a motion does.
    pub blurred: Plane,
    pub moving: Plane,
    /// The mean magnitude of the detail, at the scale at which the blur was read.
    pub detail: Plane,
    pub brightness: Plane,
}

/// The value below which this share of the weights lies.
pub fn quantile(values: &Plane, weights: &Plane, share: f32) -> f32 {
    let mut cells: Vec<(f32, f32)> = values.data.iter().copied().zip(weights.data.iter().copied()).collect();
    cells.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = share * weights.sum() as f32;
    let reached = |cell: &&(f32, f32)| {
        left -= cell.1;
        left < 0.0
    };
    cells.iter().find(reached).map_or(0.0, |cell| cell.0)
}

impl Map {
    pub fn read(pyramid: &Pyramid, progress: Progress) -> Result<Self> {
        let zoom = (PIXELS / Rect::of(pyramid.shape()).area() as f32).sqrt();
        let zoom = if zoom > MOST_ZOOM { 1.0 } else { pyramid.quick_zoom(zoom) };
        let mut map = Self::at_scales(&pyramid.plain(zoom, Rect::of(pyramid.shape_at(zoom))), zoom, SCALES, progress)?;
        if zoom < 1.0 {
            map.look_closer(pyramid, zoom, progress)?;
        }
        Ok(map)
    }

    /// How long the blur of a small picture looks.
    pub fn of_patch(grey: &Plane, progress: Progress) -> Result<f32> {
        let lengths = Odds::read(&extended(grey), progress)?.mean(LENGTH, |class| class).map(network::length);
        Ok(lengths.map(f32::ln_1p).mean().exp_m1())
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
            coarse.coarse_length = coarse.length.clone();
            map.coarse_length = coarse.length.clone();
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
        let (bend, brightness) = (odds.mean(BEND, |class| class / (BEND.len() - 1) as f32), divided(grey, CELL));
        let coarse_length = length.clone();
        Ok(Self { length, defocus, motion, coarse_length, direction, bend, doubt, blurred, moving, detail, brightness })
    }

    /// The four lengths come first.
    fn planes(&mut self) -> [&mut Plane; 12] {
        let Self { length, defocus, motion, coarse_length, direction: [across, down], bend, doubt, .. } = self;
        let [a, b, c, d] = [&mut self.blurred, &mut self.moving, &mut self.detail, &mut self.brightness];
        [length, defocus, motion, coarse_length, across, down, bend, doubt, a, b, c, d]
    }

    /// Those that say what the blur is like, and not whether it shows.
    fn of_the_blur(&mut self) -> impl Iterator<Item = &mut Plane> {
        self.planes().into_iter().take(8)
    }

    /// For the same picture at a zoom.
    pub fn scaled(mut self, zoom: f32) -> Self {
        self.planes().into_iter().take(4).for_each(|plane| plane.scale(zoom));
        self
    }

    pub fn cells(&self) -> Shape {
        self.length.shape()
    }

    /// The square around a cell, in the picture at a size.
    pub fn patch_at(&self, (y, x): Shape, side: usize, picture: Shape) -> Rect {
        let place = |at: usize, cells: usize, pixels: usize| (at as f32 + 0.5) * pixels as f32 / cells as f32;
        let middle = (place(y, self.cells().0, picture.0), place(x, self.cells().1, picture.1));
        Rect::of(picture).part_around(middle, (side, side))
    }

    /// How far each cell is to be believed, from zero to one. Haze changes none.
    pub fn weights(&self) -> Plane {
        let usual = 0.5 * self.detail.mean() + 1e-6;
        self.detail.zip(&self.doubt, |detail, doubt| detail / (detail + usual) / (1.0 + (doubt / 0.5).powi(4)))
    }

    /// Of a blur that fills the frame. It is at least one pixel.
    pub fn apparent_length(&self) -> f32 {
        quantile(&self.length, &self.weights(), SHARPEST_SHARE).max(1.0)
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
