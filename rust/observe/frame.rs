//! Into the picture inside a photo's borders, and out again.

use super::{StoredPhoto, borders};
use crate::blur::{Blur, Field};
use crate::image::{Mask, Plane, Rect, Shape};

#[derive(Clone, Copy)]
pub enum Borders {
    /// They are part of the picture, as is what is transparent.
    Ignored,
    /// They must leave room for a kernel of this shape, and some of this region. If not, they are part of the picture.
    Sought(Shape, Option<Rect>),
    /// They lie around this picture.
    Known(Rect),
}

pub struct Frame {
    /// Of the whole photo.
    pub shape: Shape,
    pub picture: Rect,
    /// Over the whole photo, if some pixels are transparent and to be kept out of the work.
    pub(super) opaque: Option<Mask>,
}

impl Frame {
    /// `seen` are the user's masks.
    pub(super) fn find(stored: &dyn StoredPhoto, seen: &[Mask], borders: Borders) -> Self {
        let (shape, whole) = (stored.shape(), Rect::of(stored.shape()));
        let leaves_pixels =
            |opaque: &Mask| seen.iter().all(|seen| seen.zip(opaque, |a, b| a && b).data.contains(&true));
        let opaque = if let Borders::Ignored = borders { None } else { stored.opaque().filter(leaves_pixels) };
        let picture = match borders {
            Borders::Known(picture) => picture,
            // Missing pixels hold anything, and a user who masks can mask a border too.
            Borders::Sought((rows, cols), region) if seen.is_empty() => {
                let visible = opaque.as_ref().and_then(Mask::bounds).unwrap_or(whole);
                let found = borders::picture((stored.channels(), &|channel, at| stored.value(channel, at)), visible);
                let has_region = region.is_none_or(|region| region.overlap(found).area() > 0);
                if rows <= found.rows && cols <= found.cols && has_region { found } else { whole }
            }
            _ => whole,
        };
        Self { shape, picture, opaque }
    }

    fn has_borders(&self) -> bool {
        self.picture.shape() != self.shape
    }

    /// The pixels that stay as they were, if there are any.
    pub fn kept(&self) -> Option<Mask> {
        let is_kept = |y, x| !self.picture.contains(y, x) || self.opaque.as_ref().is_some_and(|own| !own[(y, x)]);
        (self.has_borders() || self.opaque.is_some()).then(|| Mask::from_fn(self.shape, is_kept))
    }

    /// Gives a plane of the picture's size the photo's.
    pub fn place(&self, plane: &mut Plane) {
        if self.has_borders() {
            *plane = plane.window((-(self.picture.top as isize), -(self.picture.left as isize)), self.shape);
        }
    }

    /// Carries a field of the picture on to the photo's edges.
    pub fn widened(&self, blur: &Blur) -> Blur {
        let (Blur::Varying(field), true) = (blur, self.has_borders()) else { return blur.clone() };
        let Rect { top, left, rows, cols } = self.picture;
        let inside = |at: f32, start: usize, length: usize| (at as usize).saturating_sub(start).min(length - 1);
        let kernel_at = |(y, x)| field.at(inside(y, top, rows), inside(x, left, cols));
        Blur::Varying(Field::from_fn(field.grid(), self.shape, kernel_at))
    }
}
