//! The patches that a user's own prior is shown: `side × side × channels` values, in that order.

use std::ops::Range;

use super::Pixel;
use crate::image::{Plane, Rect, Shape};
use crate::runtime::{Error, Result};

/// Writes the pixels within `radius` of a site, with the edge repeated.
#[inline(always)]
pub fn gather(image: &[Plane], (y, x): Shape, radius: usize, out: &mut [f32]) {
    let (side, (rows, cols)) = (2 * radius + 1, image[0].shape());
    for (channel, plane) in image.iter().enumerate() {
        for down in 0..side {
            let row = plane.row((y + down).saturating_sub(radius).min(rows - 1));
            for across in 0..side {
                out[(down * side + across) * image.len() + channel] =
                    row[(x + across).saturating_sub(radius).min(cols - 1)];
            }
        }
    }
}

/// The sites whose patches hold a pixel.
#[inline(always)]
pub fn sites(image: &[Plane], pixel: Pixel, radius: usize) -> Rect {
    Rect::new((pixel.y, pixel.x), (1, 1)).grown((radius, radius), image[0].shape())
}

/// Sets a pixel in a site's patch. At the image's edge, a patch holds it more than once.
#[inline(always)]
pub fn set(image: &[Plane], site: Shape, radius: usize, pixel: Pixel, value: f32, patch: &mut [f32]) {
    let side = 2 * radius + 1;
    let copies = |at: usize, site: usize, limit: usize| -> Range<usize> {
        let own = at + radius - site;
        (if at == 0 { 0 } else { own })..(if at + 1 == limit { side } else { own + 1 })
    };
    for row in copies(pixel.y, site.0, image[0].rows) {
        for col in copies(pixel.x, site.1, image[0].cols) {
            patch[(row * side + col) * image.len() + pixel.channel] = value;
        }
    }
}

#[inline(always)]
pub fn check(finite: bool) -> Result<()> {
    if finite {
        return Ok(());
    }
    Err(Error::Invalid("the energy function of a Custom prior returned NaN or an infinite value".into()))
}
