//! Most photos are sharp. A large one is told so from a small copy and a few parts, before it is converted or measured.

use super::{Exposure, Forms, Job, Origin, Outcome};
use crate::auto::{SHORTEST, length_from};
use crate::camera::borders;
use crate::image::{Interpolation, Plane, Rect, Shape, grey, noise_level, resize};
use crate::runtime::Quality;
use crate::search::{Estimate, Method, Verdict};

/// The noise is measured on a mosaic of so many parts a side, of this size, which keep the phase of JPEG's blocks.
const PARTS: usize = 5;
const SIDE: usize = 96;
const BLOCK: usize = 8;
/// A photo with a side shorter than this is as soon converted whole.
const LEAST_SIDE: usize = 2 * PARTS * SIDE;
/// The small copy is halved so many times.
const OCTAVES: usize = 2;

/// A photo as its owner stores it.
pub trait Source: Sync {
    fn shape(&self) -> Shape;

    fn exposure(&self) -> Exposure;

    /// What the values mean, with an empty plane for each channel. None if there is a mask or alpha.
    fn blank(&self) -> Option<Exposure>;

    /// With white at 1.
    fn value(&self, channel: usize, place: Shape) -> f32;

    /// The mean of the channels over squares of this side. `part` counts those squares.
    fn grey(&self, side: usize, part: Rect) -> Plane;
}

/// The outcome, if the photo is plainly sharp and that ends the job.
pub fn sharp(source: &impl Source, job: &Job) -> Option<Outcome> {
    let (Origin::Sought(search), (rows, cols)) = (&job.origin, source.shape()) else { return None };
    let is_plain = search.method == Method::Auto && search.region.is_none() && search.initial.is_none();
    let asks_more = search.chromatic || search.varying == Some(true) || (search.lists && job.quality == Quality::Best);
    let blank = source.blank().filter(|blank| is_plain && !asks_more && job.allows_training(blank))?;
    if rows.min(cols) < LEAST_SIDE {
        return None;
    }
    let count = blank.channels.len();
    let picture = borders::picture((count, &|channel, place| source.value(channel, place)), Rect::of((rows, cols)));
    if picture.rows.min(picture.cols) < LEAST_SIDE {
        return None;
    }
    let channels: Vec<Plane> = (0..count).map(|channel| mosaic(source, channel, picture)).collect();
    let small = source.grey(1 << OCTAVES, Rect::of((rows >> OCTAVES, cols >> OCTAVES)));
    let part = |octave: usize, part: Rect| match octave.checked_sub(OCTAVES) {
        None => source.grey(1 << octave, part),
        Some(more) => {
            let own = Rect::new((part.top << more, part.left << more), (part.rows << more, part.cols << more));
            resize(&small.crop(own), part.shape(), Interpolation::Area)
        }
    };
    let noise = noise_level(&grey(&channels), |_, _| true).unwrap_or(0.0);
    length_from(part, noise, picture).filter(|&length| length < SHORTEST)?;

    let coded = Forms::new(Exposure { channels, ..blank }, job, true).coded.filter(|coded| coded.familiar)?;
    let ((noise, is_encoded), estimate) = (coded.noise_and_curve(None), Estimate::nothing(Verdict::AlreadySharp));
    Some(Outcome { estimate, cut_off: false, noise, is_encoded, restored: None, kept: None })
}

fn mosaic(source: &impl Source, channel: usize, picture: Rect) -> Plane {
    let within = |at: usize, length: usize| {
        ((2 * (at / SIDE) + 1) * length / (2 * PARTS) - SIDE / 2) / BLOCK * BLOCK + at % SIDE
    };
    Plane::from_fn((PARTS * SIDE, PARTS * SIDE), |y, x| {
        source.value(channel, (picture.top + within(y, picture.rows), picture.left + within(x, picture.cols)))
    })
}
