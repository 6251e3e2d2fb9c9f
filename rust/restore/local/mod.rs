//! The local restorer, for blur that differs from place to place. It needs no kernel, and makes use of one if it has it.

mod change;
pub mod pass;
mod wiener;

use std::sync::Arc;

pub use change::Change;

use super::{Assumed, Options, Restoration, Restored, learned};
use crate::image::{Interpolation, Plane, Rect, Shape, resize, scaled};
use crate::observe::Observation;
use crate::runtime::{Progress, Quality, Result};

/// A part that has one blur, at the working size.
#[derive(Clone)]
pub struct Subject {
    pub rect: Rect,
    pub kernel: Plane,
}

/// What the local restorer needs besides the photo.
#[derive(Clone)]
pub struct Places {
    /// The working size, as a share of the picture's.
    pub zoom: f32,
    pub subjects: Vec<Subject>,
    /// How much of the change each cell gets, if not all. The cells cover the picture evenly.
    pub share: Option<Plane>,
    /// If it has been computed already, to score it.
    pub change: Option<Arc<Change>>,
}

/// Its time grows with the pixels, and a blur that shows in a large photo is seldom in the finest of them.
pub fn working_zoom(picture: Shape, quality: Quality) -> f32 {
    (quality.pick(1.2e6, 3.6e6, 1.4e7) / Rect::of(picture).area() as f32).sqrt().min(1.0)
}

/// At a zoom.
pub fn change(
    channels: &[Plane],
    zoom: f32,
    subjects: &[Subject],
    quality: Quality,
    progress: Progress,
) -> Result<Change> {
    let reduce = |plane: &Plane| resize(plane, scaled(plane.shape(), zoom), Interpolation::Cubic);
    Change::new(channels.iter().map(reduce).collect(), subjects, quality, progress)
}

pub struct Local<'a>(pub Options<'a>);

impl Local<'_> {
    pub fn restore(&self, observation: &mut Observation, places: &Places, progress: Progress) -> Result<Restoration> {
        let assumed = Assumed { noise: observation.noise_level(), curve: observation.coded().camera.likely_curve() };
        let mut channels = observation.take_codes().channels;
        self.add(&mut channels, places, progress)?;
        channels.iter_mut().for_each(|plane| learned::store(plane, observation.exposure.transfer, assumed.curve));
        Ok((Restored { channels, history: None }, assumed))
    }

    /// Removes the blur that another restorer has left in places, at no finer a size than it worked at. What is left is
    /// a background's, which is wide, so a lower quality's size does.
    pub fn finish(&self, channels: &mut [Plane], zoom: f32, progress: Progress) -> Result<()> {
        let lower = self.0.quality.pick(Quality::Fast, Quality::Fast, Quality::Balanced);
        let zoom = working_zoom(channels[0].shape(), lower).min(zoom);
        self.add(channels, &Places { zoom, subjects: Vec::new(), share: None, change: None }, progress)
    }

    /// Detail beyond the working size stays as it was.
    fn add(&self, channels: &mut [Plane], places: &Places, progress: Progress) -> Result<()> {
        let Options { strength, quality, nonnegative, .. } = self.0;
        let anew = || change(channels, places.zoom, &places.subjects, quality, progress).map(Arc::new);
        let change = places.change.clone().map_or_else(anew, Ok)?;
        let (factor, least) =
            (2.0 * strength / (1.0 + strength), if nonnegative == Some(true) { 0.0 } else { f32::MIN });
        let share = places.share.as_ref().map(|own| resize(own, channels[0].shape(), Interpolation::Linear));
        for (plane, change) in channels.iter_mut().zip(change.channels.iter().cycle()) {
            let mut change = resize(change, plane.shape(), Interpolation::Cubic);
            share.iter().for_each(|share| change.update(share, |change, share| change * share));
            plane.update(&change, |value, change| (value + factor * change).max(least));
        }
        Ok(())
    }
}
