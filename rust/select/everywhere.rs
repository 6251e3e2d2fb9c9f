//! Estimators for a blur that may differ from place to place. The map says whether one blur fills the picture.

use std::sync::Arc;

use super::estimators::SHORTEST;
use super::ranking::Ranking;
use crate::blur::Blur;
use crate::blur::kernel::{shrunk, spread};
use crate::data::Photo;
use crate::image::{Mask, Rect, Shape, grey, nearest, scaled};
use crate::map::Map;
use crate::observe::{CLIPPED, Coded, Observation};
use crate::propose::Search;
use crate::restore::local::{self, Places, Subject};
use crate::runtime::{Progress, Quality, Result};
use crate::search::pyramid::{Pyramid, window_at};
use crate::search::{Candidate, Estimate, Estimator, Extent, LEAST_SIDE, Refusal, Request, says_something};

/// A subject is restored with so many pixels around it, besides its blur's length.
const CONTEXT: usize = 32;
/// A change of less than one level in eight bits is not worth a new file.
const LEAST_CHANGE: f32 = 1.0 / 255.0;

/// Seeks every blur. Where the whole picture moved, or the user steers the search, the first estimator's blur goes first.
pub struct Everywhere<'a>(pub Box<dyn Estimator + 'a>);

impl Estimator for Everywhere<'_> {
    fn estimate(&self, observation: &Observation, request: Request, progress: Progress) -> Result<Estimate> {
        let Some(map) = map_of(observation, progress)? else { return self.0.estimate(observation, request, progress) };
        let mut losers = Vec::new();
        if map.is_shaken() || request.is_steered() {
            let mut found = self.0.estimate(observation, request, progress.part(0.0, 0.6))?;
            found.candidates_mut().for_each(|own| own.extent = Extent::Mostly);
            if found.winner.is_ok() {
                return Ok(found);
            }
            losers = found.losers;
        }
        let (coded, zoom) = (observation.coded(), local::working_zoom(observation.shape(), request.quality));
        let subjects = subjects(observation, &map, zoom, request, progress.part(0.1, 0.4))?;
        let change = local::change(&coded.photo.channels, zoom, &subjects, request.quality, progress.part(0.4, 1.0))?;

        // The blur that is shown is the map's, at the place that changes most: a subject's kernel may have been ignored.
        let ((place, most), shape) = (change.peak(), scaled(coded.shape(), zoom));
        let cell = (place.0 * map.cells().0 / shape.0, place.1 * map.cells().1 / shape.1);
        let kernel = map.kernel_at(cell, window_at(request.largest(coded.shape()), 1.0));
        let is_idle = most < LEAST_CHANGE || spread(&kernel)[0] < SHORTEST;
        let refusal = if map.is_blurred_all_over() { Refusal::NoReliableBlur } else { Refusal::AlreadySharp };
        let (gain, places) = (Some(change.gain()), Places { zoom, subjects, change: Some(Arc::new(change)) });
        let candidate = Candidate { blur: Blur::single(kernel), gain, recipe: None, extent: Extent::Local(places) };
        Ok(Estimate { losers, ..Estimate::new(if is_idle { Err(refusal) } else { Ok(candidate) }) })
    }
}

/// The user's blur of a region. If something in its rectangle is sharp, the local restorer tells the two apart.
pub struct Within(pub Blur);

impl Estimator for Within {
    fn estimate(&self, observation: &Observation, _: Request, progress: Progress) -> Result<Estimate> {
        let (shape, blur) = (observation.shape(), self.0.crop(observation.frame.picture));
        let extent = match (blur.kernels(), map_of(observation, progress)?) {
            ([_], Some(map)) if map.is_blurred_all_over() => Extent::Mostly,
            ([kernel], Some(_)) => {
                let zoom = local::working_zoom(shape, Quality::Balanced);
                let rect = Rect::of(scaled(shape, zoom));
                let subjects = vec![Subject { rect, kernel: shrunk(kernel, zoom, rect.shape()) }];
                Extent::Local(Places { zoom, subjects, change: None })
            }
            _ => Extent::Whole,
        };
        Ok(Estimate::new(Ok(Candidate { blur, gain: None, recipe: None, extent })))
    }
}

/// None for a picture of which the networks can make nothing.
fn map_of(observation: &Observation, progress: Progress) -> Result<Option<Map>> {
    let can_tell = says_something(observation.shape(), observation.coded().photo) && observation.is_in_distribution();
    can_tell.then(|| Map::read(observation.coded(), progress)).transpose()
}

/// The best kernel of each of the largest regions that moved, whatever its score: the restorer judges it place by place.
fn subjects(
    observation: &Observation,
    map: &Map,
    zoom: f32,
    request: Request,
    progress: Progress,
) -> Result<Vec<Subject>> {
    let (mut regions, mut subjects) = (map.moving_regions(), Vec::new());
    regions.truncate(request.quality.pick(0, 2, 4));
    let coded = observation.coded();
    let reduced = (!regions.is_empty()).then(|| coded.reduced(zoom)).flatten();
    let (photo, camera) = reduced.as_ref().map_or((coded.photo, coded.camera), |(photo, camera)| (photo, *camera));
    for (index, region) in regions.iter().enumerate() {
        let (mut inside, length) = (resampled(&region.cells, photo.shape()), region.length * zoom);
        if let Some(wanted) = &observation.frame.wanted {
            inside.update(&resampled(wanted, photo.shape()), |moved, wanted| moved && wanted);
        }
        let Some(rect) = inside.bounds().filter(|own| own.rows.min(own.cols) >= 3 * LEAST_SIDE) else { continue };
        let clip = if camera.clips { CLIPPED } else { f32::INFINITY };
        let own = Photo::new(vec![grey(&photo.crop(rect).channels)], &[inside.crop(rect)], clip);
        let bound = request.bound.map(|own| window_at(own, zoom));
        let quality = request.quality.pick(Quality::Fast, Quality::Fast, Quality::Balanced);
        let asked = Request { bound, quality, seed: request.seed, varying: Some(false), ..Request::default() };
        let pyramid = Pyramid::of(Coded::new(&own, camera));
        let mut ranking = Ranking::new(Search { pyramid: &pyramid, camera, length, request: asked });
        ranking.fill(progress.nth(index, regions.len()))?;
        let rect = rect.grown((CONTEXT + length as usize, CONTEXT + length as usize), photo.shape());
        subjects.extend(ranking.all.first().map(|best| Subject { rect, kernel: best.proposal.kernel() }));
    }
    Ok(subjects)
}

fn resampled(mask: &Mask, shape: Shape) -> Mask {
    nearest(|place| mask[place], mask.shape(), shape)
}
