//! Estimators for a user who has said where the blur is to go.

use std::sync::Arc;

use super::ranking::one_kernel;
use super::upright::{Upright, with_search};
use crate::blur::Blur;
use crate::blur::kernel::shrunk;
use crate::image::{Interpolation, Plane, Rect, resize, scaled};
use crate::map::Map;
use crate::observe::Observation;
use crate::observe::pyramid::{Pyramid, window_at};
use crate::propose::local::Subjects;
use crate::propose::{Proposer, Search};
use crate::restore::local::{self, Places, Subject};
use crate::runtime::{Progress, Quality, Result};
use crate::search::{Candidate, Estimate, Estimator, Extent, Refusal, Request, says_something};

/// A change of less than one level in eight bits is not worth a new file.
const LEAST_CHANGE: f32 = 1.0 / 255.0;

/// Seeks every blur. If the first estimator finds one of the whole picture, that goes first. It is not asked about a
/// defocus, which the local restorer removes as well, and with less of a painted look.
pub struct Everywhere<'a>(pub Box<dyn Estimator + 'a>);

impl Estimator for Everywhere<'_> {
    fn estimate(&self, observation: &Observation, request: Request, progress: Progress) -> Result<Estimate> {
        if !can_tell(observation) {
            return self.0.estimate(observation, request, progress);
        }
        let (wanted, unsteered) = (observation.frame.wanted.as_ref(), Request { initial: None, ..request });
        with_search(observation.coded(), wanted, unsteered, progress, |search, upright| {
            let (mut losers, reading) = (Vec::new(), Some(upright.reading.clone()));
            if search.map.is_mostly_motion() || request.is_steered() {
                let mut found = self.0.estimate(observation, request, progress.part(0.0, 0.5))?;
                let is_whole = found.winner.as_ref().is_ok_and(|own| own.places().is_none());
                found.losers.retain(|own| own.places().is_none());
                found.candidates_mut().for_each(|own| own.extent = Extent::Mostly);
                if is_whole {
                    return Ok(Estimate { reading, ..found });
                }
                losers = found.losers;
            }
            let found = locally(observation, &search, &upright, progress.part(0.5, 1.0))?;
            Ok(Estimate { losers, reading, ..found })
        })
    }
}

fn locally(
    observation: &Observation,
    search @ Search { pyramid, map, request, .. }: &Search,
    upright: &Upright,
    progress: Progress,
) -> Result<Estimate> {
    let found = Subjects(one_kernel).propose(search, None, progress.part(0.0, 0.3))?.pop().and_then(|own| own.places);
    let (zoom, subjects) = (local::working_zoom(pyramid.shape(), request.quality), found.map(|own| own.subjects));
    let places = upright.places(&Places { zoom, subjects: subjects.unwrap_or_default(), share: None, change: None });
    let channels = &observation.coded().photo.channels;
    let change = local::change(channels, places.zoom, &places.subjects, request.quality, progress.part(0.3, 1.0))?;

    let sizes: Plane = resize(&upright.turn.grid(&change.sizes()), map.cells(), Interpolation::Linear);
    let shown = sizes.zip(&map.blurred, |size, blurred| size * blurred);
    if shown.max() < LEAST_CHANGE {
        let refusal = if map.is_blurred_all_over() { Refusal::NoReliableBlur } else { Refusal::AlreadySharp };
        return Ok(Estimate::new(Err(refusal)));
    }
    // The blur that is shown is the map's, at the place that changes most: a subject's kernel may have been ignored.
    let cell = Rect::of(map.cells()).places().max_by(|a, b| shown[*a].total_cmp(&shown[*b])).unwrap_or_default();
    let blur = upright.blur(&Blur::single(map.kernel_at(cell, window_at(request.largest(pyramid.shape()), 1.0))));
    let (gain, places) = (Some(change.gain()), Places { change: Some(Arc::new(change)), ..places });
    Ok(Estimate::new(Ok(Candidate { blur, gain, recipe: None, extent: Extent::Local(places) })))
}

/// The user's blur of a region. If something in its rectangle is sharp, the local restorer tells the two apart.
pub struct Within(pub Blur);

impl Estimator for Within {
    fn estimate(&self, observation: &Observation, _: Request, progress: Progress) -> Result<Estimate> {
        let (shape, blur) = (observation.shape(), self.0.crop(observation.frame.picture));
        let read = || Map::read(&Pyramid::of(observation.coded()), progress);
        let extent = match (blur.kernels(), can_tell(observation).then(read).transpose()?) {
            ([_], Some(map)) if map.is_blurred_all_over() => Extent::Mostly,
            ([kernel], Some(_)) => {
                let zoom = local::working_zoom(shape, Quality::Balanced);
                let rect = Rect::of(scaled(shape, zoom));
                let subjects = vec![Subject { rect, kernel: shrunk(kernel, zoom, rect.shape()) }];
                Extent::Local(Places { zoom, subjects, share: None, change: None })
            }
            _ => Extent::Whole,
        };
        Ok(Estimate::new(Ok(Candidate { blur, gain: None, recipe: None, extent })))
    }
}

/// Whether the networks can make anything of the picture.
fn can_tell(observation: &Observation) -> bool {
    says_something(observation.shape(), observation.coded().photo) && observation.is_in_distribution()
}
