//! From a photo to its blur, by whichever method and on whichever part was asked for.

use crate::blur::{Blur, kernel};
use crate::data::Photo;
use crate::image::{Plane, Shape};
use crate::observe::Observation;
use crate::published::{self, chromatic};
use crate::runtime::{Progress, Result};
use crate::search::cleanup::is_cut_off;
use crate::search::pyramid::window_at;
use crate::search::{Estimate, LONGEST, Method, Request, Verdict};
use crate::select::{self, LEAST_SIDE, Setting};

/// `photo` is what the method works on: for the default, that of the observation. A published method needs one only for
/// fields and lists.
pub fn estimate(
    photo: &Photo,
    observation: Option<&Observation>,
    request: Request,
    progress: Progress,
) -> Result<(Estimate, Option<Setting>)> {
    let is_plain = request.method == Method::Auto && !request.chromatic && request.region.is_none();
    let observation = observation.filter(|_| says_something(photo));
    let (estimate, setting) = match observation {
        Some(observation) if is_plain => select::estimate(observation, request, progress)?,
        _ => {
            let seeks_field = request.varying == Some(true);
            let (part, share) = (request.region.map(|region| photo.crop(region)), if seeks_field { 0.7 } else { 1.0 });
            let found = uniform(part.as_ref().unwrap_or(photo), observation, request, progress.part(0.0, share))?;
            let lacks_list = request.lists && found.candidates.is_empty() && found.verdict == Verdict::Restored;
            let found = fitted(found, photo.shape());
            match observation.filter(|_| seeks_field || lacks_list) {
                Some(observation) => {
                    (select::reconsider(observation, found, request, progress.part(share, 1.0))?, None)
                }
                None => (found, None),
            }
        }
    };
    Ok((fitted(estimate, photo.shape()), setting))
}

/// Drops a blur that the verdict refuses. Returns whether it ran into the bound.
pub fn conclude(estimate: &mut Estimate, bound: Option<Shape>) -> bool {
    let runs_into = |bound| estimate.blur.kernels().iter().any(|kernel| is_cut_off(kernel, bound));
    let cut_off = estimate.verdict != Verdict::AlreadySharp && bound.is_some_and(runs_into);
    if estimate.verdict != Verdict::Restored {
        estimate.blur = Estimate::nothing(estimate.verdict).blur;
    }
    cut_off
}

fn says_something(photo: &Photo) -> bool {
    photo.shape().0.min(photo.shape().1) >= LEAST_SIDE && photo.contrast() > 0.0
}

/// One kernel, or one for each channel.
fn uniform(photo: &Photo, observation: Option<&Observation>, request: Request, progress: Progress) -> Result<Estimate> {
    let one_kernel = |photo: &Photo, request: Request, progress: Progress| match observation {
        Some(observation) if request.method == Method::Auto => {
            let request = Request { varying: Some(false), ..request };
            Ok(select::estimate(&observation.with_photo(photo.clone()), request, progress)?.0)
        }
        _ => published::estimate(photo, request, progress),
    };
    if !says_something(photo) {
        Ok(Estimate::nothing(if request.method == Method::Auto { Verdict::NoReliableBlur } else { Verdict::Restored }))
    } else if request.chromatic && photo.channels.len() > 1 && request.method != Method::Stochastic {
        chromatic::estimate(photo, one_kernel, request, progress)
    } else {
        one_kernel(photo, request, progress)
    }
}

/// With its kernels centred. That can widen a lopsided one beyond what a photo of this size may be given.
pub fn fitted(mut estimate: Estimate, (rows, cols): Shape) -> Estimate {
    let most = window_at((rows.min(LONGEST), cols.min(LONGEST)), 1.0);
    let within = |centred: &Plane| {
        let mut kernel = kernel::reframe(centred, (0, 0), (centred.rows.min(most.0), centred.cols.min(most.1)));
        kernel::normalise(&mut kernel);
        kernel
    };
    for blur in estimate.candidates.iter_mut().map(|(blur, _)| blur).chain([&mut estimate.blur]) {
        if let Blur::Uniform(kernels) = blur {
            *kernels = kernel::centred(kernels).iter().map(within).collect();
        }
    }
    estimate
}
