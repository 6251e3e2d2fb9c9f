//! The stages, in order.

use super::Plan;
use crate::image::{Interpolation, Mask, Plane, Rect, resize};
use crate::observe::{Curve, Frame, Observation, StoredPhoto};
use crate::restore::{Assumed, Restored};
use crate::runtime::{Error, Progress, Result};
use crate::search::cleanup::is_cut_off;
use crate::search::{Estimate, Refusal, Request};

pub struct Outcome {
    pub frame: Frame,
    /// Of the picture inside the frame.
    pub estimate: Estimate,
    /// Whether the best kernel runs into the requested bound, or the map reads a blur that cannot fit in it.
    pub cut_off: bool,
    pub assumed: Assumed,
    /// In stored values and of the photo's size, unless the photo is left as it is.
    pub restored: Option<Restored>,
}

impl Outcome {
    /// The pixels of a restored photo that stay as they were, if there are any.
    pub fn kept(&self) -> Option<Mask> {
        let (Frame { shape, picture, .. }, kept) = (&self.frame, self.frame.kept());
        let Some(share) = self.estimate.winner.as_ref().ok().and_then(|own| own.places()?.share.as_ref()) else {
            return kept;
        };
        let idle = resize(share, picture.shape(), Interpolation::Linear).map(|own| own == 0.0);
        let idle = idle.window((-(picture.top as isize), -(picture.left as isize)), *shape);
        Some(kept.map_or(idle.clone(), |kept| kept.zip(&idle, |a, b| a || b)))
    }
}

pub fn run(stored: &dyn StoredPhoto, plan: Plan, progress: Progress) -> Result<Outcome> {
    let Plan { exposure, borders, in_place, is_trained, estimator, searches, request, restorers } = plan;
    // Estimation costs the same for any large photo, and restoration grows with it.
    let share = if restorers.is_some() { 1.0 / (1.2 + Rect::of(stored.shape()).area() as f32 / 2e6) } else { 1.0 };
    let share = if searches { share } else { 0.0 };
    let (estimating, restoring) = (progress.part(0.0, share).stage("estimating"), progress.part(share, 1.0));

    let mut observation = Observation::new(stored, exposure, borders, in_place);
    let picture = observation.frame.picture;
    let request = Request { region: request.region.map(|own| own.overlap(picture).within(picture)), ..request };

    let estimate = estimator.estimate(&observation, request, estimating)?;
    let best = estimate.candidates().next().filter(|_| !matches!(estimate.winner, Err(Refusal::AlreadySharp)));
    let kernels = best.map_or(&[][..], |best| best.blur.kernels());
    let length = best.and(estimate.reading.as_ref()).map_or(0.0, |reading| reading.of_the_subject);
    let cut_off = request.bound.is_some_and(|bound| {
        length > (bound.0 as f32).hypot(bound.1 as f32) || kernels.iter().any(|kernel| is_cut_off(kernel, bound))
    });

    let (restored, assumed) = match (&estimate.winner, restorers) {
        (Ok(winner), Some(restorers)) => {
            let (restored, assumed) = restorers.restore(&mut observation, winner, restoring.stage("restoring"))?;
            (Some(framed(restored, &observation.frame, stored)?), assumed)
        }
        _ if is_trained && observation.seems_in_distribution() => {
            (None, Assumed { noise: observation.noise_level(), curve: observation.coded().camera.likely_curve() })
        }
        _ => {
            observation.forget_codes();
            (None, Assumed { noise: observation.light().noise, curve: Curve::Linear })
        }
    };
    Ok(Outcome { frame: observation.frame, estimate, cut_off, assumed, restored })
}

/// Checked, and at the photo's size.
fn framed(mut restored: Restored, frame: &Frame, stored: &dyn StoredPhoto) -> Result<Restored> {
    frame.feather(&mut restored.channels, stored);
    let is_finite = |plane: &Plane| plane.data.iter().fold(true, |all, value| all & value.is_finite());
    if !restored.channels.iter().all(is_finite) {
        let cause =
            "the result overflowed: noise, strength or the weights of priors are far out of scale with the image";
        return Err(Error::Invalid(cause.into()));
    }
    let maps = restored.history.iter_mut().flat_map(|history| [&mut history.proposed, &mut history.accepted]);
    restored.channels.iter_mut().chain(maps).for_each(|plane| frame.place(plane));
    Ok(restored)
}
