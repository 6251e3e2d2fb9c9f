//! Into the picture inside a photo's borders, and out again.

use super::{Exposure, Origin, Outcome, Search};
use crate::blur::{Blur, Field};
use crate::image::{Mask, Plane, Rect, Shape};
use crate::observe::borders;
use crate::search::Estimate;

pub struct Framing {
    pub picture: Rect,
    /// The borders and what is transparent, over the whole photo.
    kept: Mask,
}

impl Framing {
    /// None if there is nothing to keep out, or if no pixel would be left.
    pub fn find(exposure: &Exposure, origin: &Origin) -> Option<Self> {
        let (shape, Exposure { channels, seen, opaque, .. }) = (exposure.channels[0].shape(), exposure);
        // Missing pixels hold anything, and a user who masks can mask a border too.
        let value = |channel: usize, place| channels[channel][place];
        let visible = || opaque.as_ref().and_then(Mask::bounds).unwrap_or(Rect::of(shape));
        let picture =
            if seen.is_empty() { borders::picture((channels.len(), &value), visible()) } else { Rect::of(shape) };
        let fits = match origin {
            Origin::Given(blur) => blur.kernel_shape().0 <= picture.rows && blur.kernel_shape().1 <= picture.cols,
            Origin::Sought(search) => search.region.is_none_or(|region| region.overlap(picture).area() > 0),
        };
        // A border that leaves too little room is taken for part of the picture. What is transparent is still kept.
        let picture = if fits { picture } else { Rect::of(shape) };
        let is_kept = |y, x| !picture.contains(y, x) || opaque.as_ref().is_some_and(|opaque| !opaque[(y, x)]);
        let kept = (picture.shape() != shape || opaque.is_some()).then(|| Mask::from_fn(shape, is_kept))?;
        let is_left = |seen: &Mask| seen.data.iter().zip(&kept.data).any(|(&seen, &kept)| seen && !kept);
        seen.iter().all(is_left).then_some(Self { picture, kept })
    }

    pub fn inward<'a>(&self, origin: Origin<'a>) -> Origin<'a> {
        match origin {
            Origin::Given(blur) => Origin::Given(blur.crop(self.picture)),
            Origin::Sought(search) => {
                let region = search.region.map(|region| region.overlap(self.picture).within(self.picture));
                Origin::Sought(Search { region, ..search })
            }
        }
    }

    pub fn outward(self, mut outcome: Outcome) -> Outcome {
        let (Rect { top, left, .. }, shape) = (self.picture, self.kept.shape());
        widen(&mut outcome.estimate, self.picture, shape);
        if let Some(restored) = &mut outcome.restored {
            let maps = restored.history.iter_mut().flat_map(|history| [&mut history.proposed, &mut history.accepted]);
            let placed = |plane: &mut Plane| *plane = plane.window((-(top as isize), -(left as isize)), shape);
            restored.channels.iter_mut().chain(maps).for_each(placed);
        }
        Outcome { kept: Some(self.kept), ..outcome }
    }
}

/// Carries the fields of a picture on to the edges of a photo of this shape.
pub fn widen(Estimate { blur, candidates, .. }: &mut Estimate, picture: Rect, shape: Shape) {
    let Rect { top, left, rows, cols } = picture;
    for blur in candidates.iter_mut().map(|(blur, _)| blur).chain([blur]).filter(|_| picture.shape() != shape) {
        if let Blur::Varying(field) = blur {
            let inside = |at: f32, start: usize, length: usize| (at as usize).saturating_sub(start).min(length - 1);
            let kernel_at = |(y, x)| field.at(inside(y, top, rows), inside(x, left, cols));
            *blur = Blur::Varying(Field::from_fn(field.grid(), shape, kernel_at));
        }
    }
}
