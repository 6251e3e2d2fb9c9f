//! A private copy of one part of the scene, on which one thread walks.

use pulp::Simd;

use super::{Landscape, SceneWalk};
use crate::blur::{Footprint, Footprints, RUN};
use crate::data::{DataTerm, Kind, LocalFit};
use crate::image::{Mask, Plane, Rect, Shape};
use crate::prior::Pixel;

pub(super) struct Tile<'a> {
    /// The pixels to walk on, and those that the priors read besides, in the scene's coordinates.
    part: Rect,
    copied: Rect,
    values: Vec<Plane>,
    fits: Vec<LocalFit>,
    /// The scene pixels whose footprints lie wholly in the photo.
    inner: Rect,
    kernel: Shape,
    term: &'a dyn DataTerm,
    footprints: &'a Footprints<'a>,
    blended: Footprint,
    free: Option<&'a [Mask]>,
    floors: Option<&'a [Plane]>,
    /// Proposals made and steps accepted at each copied pixel, if they are recorded.
    maps: Option<[Plane; 2]>,
}

/// The width of the windows onto the residual, for tiles up to `widest`.
pub(super) fn stride(widest: usize, kernel: Shape) -> usize {
    widest + kernel.1 - 1 + RUN
}

impl<'a> Tile<'a> {
    pub fn new(walk: &SceneWalk<'a>, part: Rect, footprints: &'a Footprints<'a>, stride: usize) -> Self {
        let (kernel, photo) = (walk.blur.kernel_shape(), walk.photo.shape());
        let copied = part.grown((walk.reach(), walk.reach()), walk.scene[0].shape());
        let (corner, shape) = (Self::corner(part, kernel), (part.rows + kernel.0 - 1, stride));
        let fit = |(channel, residual)| LocalFit::new(walk.photo, channel, walk.term, residual, corner, shape);
        Self {
            part,
            copied,
            values: walk.scene.iter().map(|plane| plane.crop(copied)).collect(),
            fits: walk.residuals.iter().enumerate().map(fit).collect(),
            inner: Rect::spanning(kernel.0 - 1..photo.0, kernel.1 - 1..photo.1),
            kernel,
            term: walk.term,
            footprints,
            blended: footprints.scratch(),
            free: walk.free,
            floors: walk.floors,
            maps: walk.history.as_ref().map(|_| [Plane::new(copied.shape()), Plane::new(copied.shape())]),
        }
    }

    /// The first photo pixel that the part can reach.
    fn corner(part: Rect, kernel: Shape) -> (isize, isize) {
        (part.top as isize + 1 - kernel.0 as isize, part.left as isize + 1 - kernel.1 as isize)
    }

    pub fn write_back(&self, walk: &mut SceneWalk) {
        let own = self.area();
        let reached = Rect::of((own.rows + self.kernel.0 - 1, own.cols + self.kernel.1 - 1));
        for (channel, (values, fit)) in self.values.iter().zip(&self.fits).enumerate() {
            walk.scene[channel].paste_part(values, own, (self.part.top as isize, self.part.left as isize));
            walk.residuals[channel].paste_part(&fit.residual, reached, Self::corner(self.part, self.kernel));
        }
        if let (Some(history), Some([proposed, accepted])) = (&mut walk.history, &self.maps) {
            for (place, local) in self.part.places().zip(own.places()) {
                history.proposed[place] += proposed[local];
                history.accepted[place] += accepted[local];
            }
        }
    }

    /// A pixel's place in the scene, and where its footprint starts in the windows onto the residual.
    #[inline(always)]
    fn locate(&self, pixel: Pixel) -> (usize, usize, usize) {
        let (y, x) = (pixel.y + self.copied.top, pixel.x + self.copied.left);
        (y, x, (y - self.part.top) * self.fits[0].residual.cols + x - self.part.left)
    }
}

impl Landscape for Tile<'_> {
    fn values(&self) -> &[Plane] {
        &self.values
    }

    fn area(&self) -> Rect {
        self.part.within(self.copied)
    }

    #[inline(always)]
    fn is_free(&self, pixel: Pixel) -> bool {
        self.free.is_none_or(|free| free[pixel.channel][(pixel.y + self.copied.top, pixel.x + self.copied.left)])
    }

    #[inline(always)]
    fn changes<S: Simd>(&mut self, simd: S, pixel: Pixel, step: f32) -> [f32; 2] {
        let ((y, x, at), fit) = (self.locate(pixel), &self.fits[pixel.channel]);
        self.footprints.prepare(y, x, &mut self.blended);
        let footprint = self.footprints.prepared(pixel.channel, &self.blended);
        // |r ± step k|² - |r|² = step² |k|² ± 2 step <r, k>: one dot product serves both signs.
        let squares = |(product, power): (f32, f32)| {
            let (square, cross) = (step * step * power, 2.0 * step * product);
            [square + cross, square - cross]
        };
        let [up, down] = match fit.kind {
            Kind::Plain if self.inner.contains(y, x) => squares((fit.correlate(simd, at, footprint), footprint.power)),
            Kind::Plain | Kind::Masked => squares(fit.correlate_measured(simd, at, footprint)),
            Kind::General => self.term.changes(fit, at, footprint, step),
        };
        let is_barred = self.floors.is_some_and(|floors| {
            self.values[pixel.channel][(pixel.y, pixel.x)] - step < floors[pixel.channel][(y, x)]
        });
        [up, if is_barred { f32::INFINITY } else { down }]
    }

    #[inline(always)]
    fn apply<S: Simd>(&mut self, simd: S, pixel: Pixel, amount: f32) {
        let (_, _, at) = self.locate(pixel);
        self.values[pixel.channel][(pixel.y, pixel.x)] += amount;
        self.fits[pixel.channel].splat(simd, at, self.footprints.prepared(pixel.channel, &self.blended), amount);
    }

    #[inline(always)]
    fn note(&mut self, pixel: Pixel, amount: f32) {
        if let Some([proposed, accepted]) = &mut self.maps {
            proposed[(pixel.y, pixel.x)] += 1.0;
            accepted[(pixel.y, pixel.x)] += amount;
        }
    }
}
