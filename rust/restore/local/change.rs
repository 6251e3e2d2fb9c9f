//! What the local restorer adds to a photo: its network's passes at several scales, and over each subject.

use super::{Subject, pass};
use crate::blur::kernel::shrunk;
use crate::image::filter::binomial;
use crate::image::{Interpolation, Plane, Rect, grey, resize};
use crate::map::network::divided;
use crate::restore::tiles;
use crate::runtime::{Progress, Quality, Result};

/// Each scale is half the last, and none has a shorter side than the second.
const SCALES: usize = 4;
const LEAST_SIDE: usize = 48;
/// The next scale's share grows with the blur's length, up to all at the longest that the network knows.
const LONGEST: f32 = 60.0;
/// A place gets the whole change from this predicted gain on, as a ratio of squared errors, and none without any.
const FULL_GAIN: f32 = 1.07;
/// A subject's restoration fades in over so many pixels from the edges of its rectangle.
const FADE: f32 = 24.0;
/// The size of the change is told for squares of this side.
const PLACE: usize = 16;

pub struct Change {
    /// One plane for a grey photo, and otherwise one for each colour.
    pub channels: Vec<Plane>,
    /// The squared errors to expect of the photo, and of the result.
    before: Plane,
    after: Plane,
}

impl Change {
    /// Of a photo in codes, at the working size.
    pub fn new(mut colours: Vec<Plane>, subjects: &[Subject], quality: Quality, progress: Progress) -> Result<Self> {
        let is_grey = colours.iter().all(|plane| *plane == colours[0]);
        while colours.len() < 3 {
            colours.push(colours[0].clone());
        }
        let (whole, steps) = (Rect::of(colours[0].shape()), 2 + subjects.len());
        let mut change = Self::at_scales(&colours, None, SCALES, progress.part(0.0, 1.0 / steps as f32))?;
        if quality == Quality::Best {
            let other = Self::turned(&colours, None, SCALES, progress.nth(1, steps))?;
            change.blend(&other, whole, &Plane::filled(whole.shape(), 0.5));
        }
        for (index, &Subject { rect, ref kernel }) in subjects.iter().enumerate() {
            let crop: Vec<Plane> = colours.iter().map(|plane| plane.crop(rect)).collect();
            let own = Self::turned(&crop, Some(kernel), SCALES, progress.nth(2 + index, steps))?;
            let fade = |at: usize, inner: std::ops::Range<usize>, length: usize| {
                let from =
                    |distance: usize, is_edge: bool| if is_edge { 1.0 } else { (distance as f32 / FADE).min(1.0) };
                from(at, inner.start == 0) * from(inner.len() - 1 - at, inner.end == length)
            };
            // Each place takes most from the restoration that expects the smaller error there.
            let share = Plane::from_fn(rect.shape(), |y, x| {
                let ratio = own.after[(y, x)] / change.after[(rect.top + y, rect.left + x)];
                fade(y, rect.ys(), whole.rows) * fade(x, rect.xs(), whole.cols) / (1.0 + ratio.powi(3))
            });
            change.blend(&own, rect, &share);
        }
        if is_grey {
            change.channels = vec![grey(&change.channels)];
        }
        Ok(change)
    }

    fn at_scales(colours: &[Plane], kernel: Option<&Plane>, scales: usize, progress: Progress) -> Result<Self> {
        let shape = colours[0].shape();
        let of_tile = |tile: Rect, progress: Progress| {
            pass::run(&colours.iter().map(|plane| plane.crop(tile)).collect::<Vec<_>>(), kernel, progress)
        };
        let mut channels = tiles::for_local(shape, progress.part(0.0, 0.75), of_tile)?;
        let [length, after, before] = [(); 3].map(|()| channels.pop().expect("a pass gives six planes"));
        let trust = before.zip(&after, |before, after| ((before / after - 1.0) / (FULL_GAIN - 1.0)).clamp(0.0, 1.0));
        channels.iter_mut().for_each(|own| own.update(&trust, |change, trust| change * trust));
        if scales > 1 && shape.0.min(shape.1) >= 2 * LEAST_SIDE {
            let half: Vec<Plane> = colours.iter().map(|plane| divided(plane, 2)).collect();
            let kernel = kernel.map(|own| shrunk(own, 0.5, half[0].shape()));
            let coarse = Self::turned(&half, kernel.as_ref(), scales - 1, progress.part(0.75, 1.0))?;
            let share = length.map(|own| (own / LONGEST).min(1.0));
            for (fine, coarse) in channels.iter_mut().zip(&coarse.channels) {
                fine.blend(&resize(coarse, shape, Interpolation::Cubic), &share);
            }
        }
        Ok(Self { after: after.zip(&before, f32::min), channels, before })
    }

    /// The same by way of the photo's mirror image. The network errs differently there, so a mean of both errs less.
    fn turned(colours: &[Plane], kernel: Option<&Plane>, scales: usize, progress: Progress) -> Result<Self> {
        let turn = |plane: &Plane| {
            Plane::from_fn((plane.cols, plane.rows), |y, x| plane[(plane.rows - 1 - x, plane.cols - 1 - y)])
        };
        let colours: Vec<Plane> = colours.iter().map(turn).collect();
        let mut change = Self::at_scales(&colours, kernel.map(turn).as_ref(), scales, progress)?;
        change.planes().for_each(|plane| *plane = turn(plane));
        Ok(change)
    }

    fn planes(&mut self) -> impl Iterator<Item = &mut Plane> {
        self.channels.iter_mut().chain([&mut self.before, &mut self.after])
    }

    /// `other` and `share` cover `rect`.
    fn blend(&mut self, other: &Self, rect: Rect, share: &Plane) {
        for (whole, other) in self.planes().zip(other.channels.iter().chain([&other.before, &other.after])) {
            let mut own = whole.crop(rect);
            own.blend(other, share);
            whole.paste(&own, (rect.top as isize, rect.left as isize));
        }
    }

    /// What it is predicted to gain over the whole picture, in dB.
    pub fn gain(&self) -> f32 {
        10.0 * (self.before.sum() / self.after.sum()).log10() as f32
    }

    /// Its root mean square, in squares that cover the picture evenly.
    pub fn sizes(&self) -> Plane {
        binomial(&divided(&grey(&self.channels).map(|own| own * own), PLACE)).map(f32::sqrt)
    }
}
