//! Blur that differs from place to place, which the local restorer is to remove.

use super::{Family, Proposal, Proposer, Search};
use crate::blur::Blur;
use crate::data::Photo;
use crate::image::filter::{binomial, dilate};
use crate::image::{Mask, Plane, nearest};
use crate::map::Region;
use crate::observe::pyramid::{Pyramid, window_at};
use crate::observe::{CLIPPED, Coded};
use crate::restore::local::{Places, Subject, working_zoom};
use crate::runtime::{Progress, Quality, Result};
use crate::search::{LEAST_SIDE, Request};

/// A subject is restored with so many pixels around it, besides its blur's length.
const CONTEXT: usize = 32;
/// A place whose blur is shorter than this keeps its pixels.
const SHARP: f32 = 2.5;

/// Every place that is out of focus, but for a background that is so many times more so than the subject.
pub struct Depth;
const BACKGROUND: f32 = 2.0;

impl Proposer for Depth {
    fn propose(&self, search: &Search, _: Option<&Proposal>, _: Progress) -> Result<Vec<Proposal>> {
        let most = BACKGROUND * search.map.subject_defocus().max(SHARP);
        let cells = search.map.defocus.map(|own| own > SHARP && own < most);
        Ok(cells.bounds().map(|_| locally(Family::Depth, search, &cells, Vec::new())).into_iter().collect())
    }
}

/// The best kernel of a picture, however doubtful, and what it is expected to gain.
pub type OneKernel = fn(Search, Progress) -> Result<Option<(Plane, f32)>>;

/// The regions that moved. The largest get kernels, which the restorer judges place by place.
pub struct Subjects(pub OneKernel);

impl Proposer for Subjects {
    fn propose(&self, search: &Search, _: Option<&Proposal>, progress: Progress) -> Result<Vec<Proposal>> {
        let mut regions = search.map.moving_regions();
        let Some(cells) = regions.iter().map(|own| own.cells.clone()).reduce(|a, b| a.zip(&b, |a, b| a || b)) else {
            return Ok(Vec::new());
        };
        regions.truncate(search.request.quality.pick(0, 2, 4));
        let mut found = Vec::new();
        for (index, region) in regions.iter().enumerate() {
            found.extend(self.subject(search, region, progress.nth(index, regions.len()))?);
        }
        let support = found.first().map_or(0.0, |own| own.1);
        let subjects = found.into_iter().map(|own| own.0).collect();
        Ok(vec![Proposal { support, ..locally(Family::Subject, search, &cells, subjects) }])
    }
}

impl Subjects {
    fn subject(&self, search: &Search, region: &Region, progress: Progress) -> Result<Option<(Subject, f32)>> {
        let Search { pyramid, mut camera, request, .. } = *search;
        let zoom = working_zoom(pyramid.shape(), request.quality);
        let (shape, length) = (pyramid.shape_at(zoom), region.length * zoom);
        let inside = nearest(|cell| region.cells[cell], region.cells.shape(), shape);
        let Some(rect) = inside.bounds().filter(|own| own.rows.min(own.cols) >= 3 * LEAST_SIDE) else {
            return Ok(None);
        };
        let clip = if camera.clips { CLIPPED } else { f32::INFINITY };
        let photo = Photo::new(vec![pyramid.plain(zoom, rect)], &[inside.crop(rect)], clip);
        camera = camera.at(zoom, &photo);
        let (pyramid, map) = (&Pyramid::of(Coded::new(&photo, camera)), &search.map.of_region(region).scaled(zoom));
        let (bound, quality) = (request.bound.map(|own| window_at(own, zoom)), Quality::Fast);
        let quality = request.quality.pick(quality, quality, Quality::Balanced);
        let request = Request { bound, quality, seed: request.seed, varying: Some(false), ..Request::default() };
        let found = self.0(Search { pyramid, map, camera, length, request }, progress)?;
        let rect = rect.grown((CONTEXT + length as usize, CONTEXT + length as usize), shape);
        Ok(found.map(|(kernel, gain)| (Subject { rect, kernel }, gain)))
    }
}

/// A blur spreads beyond the cells that show it, and the change fades out beyond that.
fn locally(family: Family, Search { pyramid, map, request, .. }: &Search, cells: &Mask, all: Vec<Subject>) -> Proposal {
    let share = binomial(&dilate(cells, (3, 3)).to_plane()).map(|own| (2.0 * own - 1.0).max(0.0));
    let kernel = map.kernel_at(map.most_blurred(&cells.to_plane()), window_at(request.largest(pyramid.shape()), 1.0));
    let zoom = working_zoom(pyramid.shape(), request.quality);
    let places = Places { zoom, subjects: all, share: Some(share), change: None };
    Proposal { places: Some(places), ..Proposal::new(family, Blur::single(kernel)) }
}
