//! The photo, and what each of its pixels is worth.

use rayon::prelude::*;

use super::DataTerm;
use crate::blur::Operator;
use crate::image::{
    Grid, Interpolation, Mask, Plane, Rect, Shape, Turn, contrast, grey, inpaint, nearest, noise_level, resize,
};
use crate::runtime::simd::indicator;

/// What a pixel's value says about the light.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[repr(i8)]
pub enum Reading {
    /// Nothing.
    #[default]
    Missing = 0,
    /// That there was this much.
    Measured = 1,
    /// That there was at least this much.
    Clipped = -1,
}

impl Reading {
    /// Whether this reading holds `blurred - observed` against a scene.
    #[inline(always)]
    pub fn binds(self, error: f32) -> bool {
        (self == Self::Measured) | ((self == Self::Clipped) & (error < 0.0))
    }

    /// The part of `blurred - observed` that this reading holds against a scene.
    #[inline(always)]
    pub fn counted(self, error: f32) -> f32 {
        indicator(self.binds(error)) * error
    }
}

/// Channels with white at 1.
#[derive(Clone)]
pub struct Photo {
    /// Missing pixels hold a smooth guess.
    pub channels: Vec<Plane>,
    /// One grid for each channel; none if every pixel was measured.
    pub readings: Option<Vec<Grid<Reading>>>,
    /// For each channel, the factor on each pixel's loss, if the noise differs between them. Only for `Gaussian`.
    pub weights: Option<Vec<Plane>>,
    /// For each channel, the level that the scene does not fall below.
    pub background: Option<Vec<Plane>>,
}

impl Photo {
    /// Of which every pixel was measured, and equally well.
    pub fn plain(channels: Vec<Plane>) -> Self {
        Self { channels, readings: None, weights: None, background: None }
    }

    /// `seen` has one mask for all channels, one for each, or none. Values from `clip` up count as clipped.
    pub fn new(mut channels: Vec<Plane>, seen: &[Mask], clip: f32) -> Self {
        if seen.is_empty() && channels.par_iter().all(|channel| channel.max() < clip) {
            return Self::plain(channels);
        }
        let read = |(index, channel): (usize, &mut Plane)| {
            let mut readings = channel.map(|value| if value >= clip { Reading::Clipped } else { Reading::Measured });
            if let Some(seen) = seen.get(index).or(seen.first()) {
                readings.update(seen, |reading, seen| if seen { reading } else { Reading::Missing });
                inpaint(channel, seen);
            }
            readings
        };
        let readings = Some(channels.iter_mut().enumerate().map(read).collect());
        Self { readings, ..Self::plain(channels) }
    }

    pub fn shape(&self) -> Shape {
        self.channels[0].shape()
    }

    #[inline(always)]
    pub fn reading(&self, channel: usize, y: usize, x: usize) -> Reading {
        self.readings.as_ref().map_or(Reading::Measured, |readings| readings[channel][(y, x)])
    }

    /// The factor on a pixel's loss.
    pub fn weight(&self, channel: usize, y: usize, x: usize) -> f32 {
        let weight = self.weights.as_ref().map_or(1.0, |weights| weights[channel][(y, x)]);
        weight * indicator(self.reading(channel, y, x) != Reading::Missing)
    }

    /// Whether some pixels may be far off.
    pub fn has_outliers(&self, term: &dyn DataTerm) -> bool {
        term.allows_outliers() || self.weights.is_some()
    }

    /// What a channel's residuals hold against a scene, for solvers that know only squares.
    pub fn keep_trusted(&self, term: &dyn DataTerm, channel: usize, residual: &mut Plane) {
        self.downweight(term, channel, residual);
        if let Some(readings) = &self.readings {
            residual.update(&readings[channel], |error, reading| reading.counted(error));
        }
    }

    /// Shortens a channel's residuals as far as the data term and the weights distrust them.
    pub fn downweight(&self, term: &dyn DataTerm, channel: usize, residual: &mut Plane) {
        residual.update_rows(|y, row| term.downweight(self.channels[channel].row(y), row));
        if let Some(weights) = &self.weights {
            residual.update(&weights[channel], |error, weight| error * weight.min(1.0));
        }
    }

    /// The pixels of one channel that have a given reading.
    pub fn mask(&self, channel: usize, reading: Reading) -> Mask {
        match &self.readings {
            Some(readings) => readings[channel].map(|own| own == reading),
            None => Mask::filled(self.shape(), reading == Reading::Measured),
        }
    }

    pub fn turned(&self, turn: Turn) -> Self {
        let planes = |all: &Vec<Plane>| all.iter().map(|own| turn.grid(own)).collect();
        let readings = self.readings.as_ref().map(|all| all.iter().map(|own| turn.grid(own)).collect());
        Self {
            channels: planes(&self.channels),
            readings,
            weights: self.weights.as_ref().map(planes),
            background: None,
        }
    }

    pub fn crop(&self, part: Rect) -> Self {
        let readings: Option<Vec<_>> = self.readings.as_ref().map(|all| all.iter().map(|one| one.crop(part)).collect());
        let any_unusual =
            |all: &Vec<Grid<Reading>>| all.iter().flat_map(|one| &one.data).any(|&r| r != Reading::Measured);
        let cropped = |all: &Vec<Plane>| all.iter().map(|one| one.crop(part)).collect();
        Self {
            channels: cropped(&self.channels),
            readings: readings.filter(any_unusual),
            weights: self.weights.as_ref().map(cropped),
            background: self.background.as_ref().map(cropped),
        }
    }

    /// Without its weights and its background.
    pub fn reduced(&self, shape: Shape) -> Self {
        let sampled = |readings: &Grid<Reading>| nearest(|place| readings[place], self.shape(), shape);
        Self {
            readings: self.readings.as_ref().map(|all| all.iter().map(sampled).collect()),
            ..Self::plain(self.channels.iter().map(|plane| resize(plane, shape, Interpolation::Cubic)).collect())
        }
    }

    /// `blurred - observed` for each channel of a scene.
    pub fn residuals(&self, scene: &[Plane], operator: &mut Operator) -> Vec<Plane> {
        let residual = |(channel, observed)| {
            let mut blurred = operator.apply(&scene[channel], channel);
            blurred.update(observed, |blurred, observed: f32| blurred - observed);
            blurred
        };
        self.channels.iter().enumerate().map(residual).collect()
    }

    /// One channel as a grey photo.
    pub fn channel(&self, channel: usize) -> Self {
        let readings = self.readings.as_ref().map(|readings| vec![readings[channel].clone()]);
        let own = |all: &Vec<Plane>| vec![all[channel].clone()];
        let (weights, background) = (self.weights.as_ref().map(own), self.background.as_ref().map(own));
        Self { channels: own(&self.channels), readings, weights, background }
    }

    /// The mean of the channels. A pixel is as unreliable as its least reliable channel.
    pub fn grey(&self) -> Self {
        let worst = |all: &Vec<Grid<Reading>>| {
            let worse = |a: Reading, b: Reading| if a == Reading::Measured || b == Reading::Missing { b } else { a };
            vec![all[1..].iter().fold(all[0].clone(), |so_far, next| so_far.zip(next, worse))]
        };
        Self { readings: self.readings.as_ref().map(worst), ..Self::plain(vec![grey(&self.channels)]) }
    }

    /// The root mean square of the channels' noise levels.
    pub fn noise_level(&self) -> f32 {
        let level = |(index, channel): (usize, &Plane)| {
            let Some(readings) = self.readings.as_ref().map(|all| &all[index]) else {
                return noise_level(channel, |_, _| true);
            };
            let measured = noise_level(channel, |y, x| readings[(y, x)] == Reading::Measured);
            // On white paper only the ink is measured, and its edges pass for noise.
            let seen = noise_level(channel, |y, x| readings[(y, x)] != Reading::Missing);
            measured.into_iter().chain(seen).reduce(f32::min)
        };
        let levels: Vec<f32> = self.channels.par_iter().enumerate().filter_map(level).collect();
        (levels.iter().fold(0.0, |sum, level| sum + level * level) / levels.len().max(1) as f32).sqrt()
    }

    /// The widest range of values in any channel.
    pub fn contrast(&self) -> f32 {
        self.channels.par_iter().map(contrast).reduce(|| 0.0, f32::max)
    }
}
