//! Into the picture inside a photo's borders, and out again.

use super::{StoredPhoto, borders};
use crate::blur::{Blur, Field};
use crate::image::filter::gaussian;
use crate::image::{Mask, Plane, Rect, Shape, nearest};

/// The standard deviation of the fade at a region's edge, as a share of the region's side, and at most in pixels.
const FEATHER: (f32, f32) = (0.02, 12.0);

#[derive(Clone, Copy)]
pub enum Borders<'a> {
    /// They are part of the picture, as is what is transparent.
    Ignored,
    /// They must leave room for a kernel of this shape, and some of this region. If not, they are part of the picture.
    Sought(Shape, Option<Rect>),
    /// They lie around this picture.
    Known(Rect),
    /// Only these pixels are to change, and the picture is the rectangle around them.
    Wanted(&'a Mask),
}

pub struct Frame {
    /// Of the whole photo.
    pub shape: Shape,
    pub picture: Rect,
    /// Over the whole photo, if some pixels are transparent and to be kept out of the work.
    pub(super) opaque: Option<Mask>,
    /// Over the picture, if the user has said which of its pixels are to change.
    pub wanted: Option<Mask>,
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
            Borders::Wanted(wanted) => wanted.bounds().unwrap_or(whole),
            // Missing pixels hold anything, and a user who masks can mask a border too.
            Borders::Sought((rows, cols), region) if seen.is_empty() => {
                let visible = opaque.as_ref().and_then(Mask::bounds).unwrap_or(whole);
                let found = borders::picture((stored.channels(), &|channel, at| stored.value(channel, at)), visible);
                let has_region = region.is_none_or(|region| region.overlap(found).area() > 0);
                if rows <= found.rows && cols <= found.cols && has_region { found } else { whole }
            }
            _ => whole,
        };
        let wanted = if let Borders::Wanted(wanted) = borders { Some(wanted.crop(picture)) } else { None };
        Self { shape, picture, opaque, wanted }
    }

    fn has_borders(&self) -> bool {
        self.picture.shape() != self.shape
    }

    /// The pixels that stay as they were, if there are any.
    pub fn kept(&self) -> Option<Mask> {
        let Self { picture, opaque, wanted, .. } = self;
        let is_kept = |y, x| {
            !picture.contains(y, x)
                || opaque.as_ref().is_some_and(|own| !own[(y, x)])
                || wanted.as_ref().is_some_and(|own| !own[(y - picture.top, x - picture.left)])
        };
        (self.has_borders() || opaque.is_some() || wanted.is_some()).then(|| Mask::from_fn(self.shape, is_kept))
    }

    /// Fades a restored picture into the photo towards the edge of the wanted pixels, so that no seam shows.
    pub fn feather(&self, channels: &mut [Plane], stored: &dyn StoredPhoto) {
        let Some(wanted) = &self.wanted else { return };
        // The photo's own edge is no seam, so the margin ends there.
        let width = (FEATHER.0 * (wanted.count() as f32).sqrt()).clamp(1.0, FEATHER.1);
        let around = self.picture.grown((1, 1), self.shape);
        let inside = self.picture.within(around);
        let mask = wanted.window((-(inside.top as isize), -(inside.left as isize)), around.shape());
        let share = gaussian(&mask.to_plane(), width).crop(inside).map(|own| (2.0 - 2.0 * own).clamp(0.0, 1.0));
        for (restored, mut photo) in channels.iter_mut().zip(stored.decode(self.picture)) {
            // A pixel that the mask excused may hold NaN.
            photo.update(restored, |own, restored| if own.is_finite() { own } else { restored });
            restored.blend(&photo, &share);
        }
    }

    /// Gives a plane of the picture's size the photo's.
    pub fn place(&self, plane: &mut Plane) {
        if self.has_borders() {
            *plane = plane.window((-(self.picture.top as isize), -(self.picture.left as isize)), self.shape);
        }
    }

    /// Cells that cover the photo evenly, from those that cover the picture. They are NaN in the borders.
    pub fn place_cells(&self, cells: &Plane) -> Plane {
        let Rect { top, left, rows, cols } = self.picture;
        let at = |(y, x): Shape| {
            let cell = || cells[((y - top) * cells.rows / rows, (x - left) * cells.cols / cols)];
            if self.picture.contains(y, x) { cell() } else { f32::NAN }
        };
        nearest(at, self.shape, (cells.rows * self.shape.0 / rows, cells.cols * self.shape.1 / cols))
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
