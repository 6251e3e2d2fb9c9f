//! From the energy of one site to a whole prior.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Lanes, Pixel, Prior};
use crate::image::{Plane, Rect};
use crate::runtime::{Random, Result};

/// All that a built-in prior has to state.
pub trait SiteEnergy: Send + Sync + Sized + 'static {
    /// Every offset, down and across, that `energy` reads.
    const READS: &[(isize, isize)];
    /// Whether a site has one energy for all channels, and not one for each.
    const JOINT: bool = false;

    fn energy(&self, site: &impl View) -> Lanes;

    /// See [`Prior::adapted`].
    fn adapted(&self, _image: &[Plane], _random: &mut Random) -> Option<Self> {
        None
    }
}

/// The image as one site sees it.
pub trait View {
    fn channels(&self) -> usize;

    fn in_channel(&self, channel: usize, down: isize, across: isize) -> Lanes;

    /// The value at an offset, in the site's own channel.
    fn at(&self, down: isize, across: isize) -> Lanes;

    /// The forward differences, down and across.
    #[inline(always)]
    fn gradient(&self) -> [Lanes; 2] {
        [self.at(1, 0) - self.at(0, 0), self.at(0, 1) - self.at(0, 0)]
    }

    #[inline(always)]
    fn gradient_in(&self, channel: usize) -> [Lanes; 2] {
        let here = self.in_channel(channel, 0, 0);
        [self.in_channel(channel, 1, 0) - here, self.in_channel(channel, 0, 1) - here]
    }
}

/// What `gradient` reads.
pub const GRADIENT: &[(isize, isize)] = &[(0, 0), (1, 0), (0, 1)];
/// The 3×3 neighbourhood.
pub const SQUARE: &[(isize, isize)] = &[(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 0), (0, 1), (1, -1), (1, 0), (1, 1)];
/// A pixel and its four neighbours.
pub const CROSS: &[(isize, isize)] = &[(-1, 0), (0, -1), (0, 0), (0, 1), (1, 0)];
/// What `curvature` reads.
pub const CURVATURE: &[(isize, isize)] = &[(-1, 0), (0, -1), (0, 0), (0, 1), (1, 0), (1, 1)];

/// The second differences: down (centred), mixed (forward) and across (centred).
#[inline(always)]
pub fn curvature(at: impl Fn(isize, isize) -> Lanes) -> [Lanes; 3] {
    let (here, below, right) = (at(0, 0), at(1, 0), at(0, 1));
    [(below - here) - (here - at(-1, 0)), (at(1, 1) - below) - (right - here), (right - here) - (here - at(0, -1))]
}

/// A site at `offset` from a pixel that moves by `steps`. Away from the edge all offsets are constants, so the
/// compiler settles which reads see the move.
struct Moved<'a, const NEAR_EDGE: bool> {
    image: &'a [Plane],
    pixel: Pixel,
    offset: (isize, isize),
    steps: Lanes,
}

impl<const NEAR_EDGE: bool> View for Moved<'_, NEAR_EDGE> {
    #[inline(always)]
    fn channels(&self) -> usize {
        self.image.len()
    }

    #[inline(always)]
    fn in_channel(&self, channel: usize, down: isize, across: isize) -> Lanes {
        let plane = &self.image[channel];
        let (mut down, mut across) = (self.offset.0 + down, self.offset.1 + across);
        let (y, x) = (self.pixel.y as isize, self.pixel.x as isize);
        if NEAR_EDGE {
            down = down.max(-y).min(plane.rows as isize - 1 - y);
            across = across.max(-x).min(plane.cols as isize - 1 - x);
        }
        let value = Lanes::splat(plane[((y + down) as usize, (x + across) as usize)]);
        let share = f32::from(u8::from(channel == self.pixel.channel));
        if (down, across) == (0, 0) { value + self.steps * share } else { value }
    }

    #[inline(always)]
    fn at(&self, down: isize, across: isize) -> Lanes {
        self.in_channel(self.pixel.channel, down, across)
    }
}

pub struct Weighted<E> {
    weight: f32,
    site: E,
}

pub fn weighted(weight: f32, site: impl SiteEnergy) -> Arc<dyn Prior> {
    Arc::new(Weighted { weight, site })
}

impl<E: SiteEnergy> Weighted<E> {
    const RADIUS: usize = {
        let (mut radius, mut index) = (0, 0);
        while index < E::READS.len() {
            let (down, across) = (E::READS[index].0.unsigned_abs(), E::READS[index].1.unsigned_abs());
            let further = if down > across { down } else { across };
            radius = if further > radius { further } else { radius };
            index += 1;
        }
        radius
    };

    #[inline(always)]
    fn is_inner(image: &[Plane], pixel: Pixel, margin: usize) -> bool {
        pixel.y.min(pixel.x) >= margin && pixel.y + margin < image[0].rows && pixel.x + margin < image[0].cols
    }

    /// The summed energy of the sites that read a pixel.
    #[inline(always)]
    fn around(&self, image: &[Plane], pixel: Pixel, steps: Lanes) -> Lanes {
        if !Self::is_inner(image, pixel, 2 * Self::RADIUS) {
            return self.around_near_edge(image, pixel, steps);
        }
        let mut sum = Lanes::ZERO;
        // Written out, since a loop with so long a body would not be unrolled, and its offsets would not be constants.
        macro_rules! sites {
            ($($index:literal)*) => {$(
                if let Some(&(down, across)) = E::READS.get($index) {
                    sum += self.site.energy(&Moved::<false> { image, pixel, offset: (-down, -across), steps });
                }
            )*};
        }
        sites!(0 1 2 3 4 5 6 7 8);
        for &(down, across) in E::READS.iter().skip(9) {
            sum += self.site.energy(&Moved::<false> { image, pixel, offset: (-down, -across), steps });
        }
        sum
    }

    #[cold]
    fn around_near_edge(&self, image: &[Plane], pixel: Pixel, steps: Lanes) -> Lanes {
        let sites = Rect::new((pixel.y, pixel.x), (1, 1)).grown((Self::RADIUS, Self::RADIUS), image[0].shape());
        let mut sum = Lanes::ZERO;
        for (y, x) in sites.places() {
            let offset = (y as isize - pixel.y as isize, x as isize - pixel.x as isize);
            sum += self.site.energy(&Moved::<true> { image, pixel, offset, steps });
        }
        sum
    }
}

impl<E: SiteEnergy> Prior for Weighted<E> {
    fn radius(&self) -> usize {
        Self::RADIUS
    }

    fn add_changes(&self, image: &[Plane], pixels: &[Pixel], step: f32, changes: &mut [[f32; 2]]) -> Result<()> {
        let steps = Lanes::new([0.0, step, -step, 0.0]);
        crate::vectorized! {
            for (&pixel, change) in pixels.iter().zip(changes) {
                let [now, up, down, _] = self.around(image, pixel, steps).to_array();
                *change = [change[0] + self.weight * (up - now), change[1] + self.weight * (down - now)];
            }
        }
        Ok(())
    }

    fn energy(&self, image: &[Plane], part: Rect) -> Result<f64> {
        let site = |pixel| self.site.energy(&Moved::<true> { image, pixel, offset: (0, 0), steps: Lanes::ZERO });
        let row = |y: usize| -> f64 {
            let channels = 0..if E::JOINT { 1 } else { image.len() };
            let pixels = channels.flat_map(|channel| part.xs().map(move |x| Pixel { channel, y, x }));
            pixels.map(|pixel| f64::from(site(pixel).to_array()[0])).sum()
        };
        let rows: Vec<f64> = part.ys().into_par_iter().map(row).collect();
        Ok(f64::from(self.weight) * rows.iter().sum::<f64>())
    }

    fn adapted(&self, image: &[Plane], random: &mut Random) -> Option<Arc<dyn Prior>> {
        self.site.adapted(image, random).map(|site| weighted(self.weight, site))
    }
}
