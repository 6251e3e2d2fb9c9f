//! Kernels with no trained part: edges are predicted under an l0 prior, and a kernel is fitted to them, in turn. The
//! refiner finds a blur's shape more surely under noise, but its kernels are thick, and these are exact.

mod descent;
mod multistart;
mod starts;
mod text;

pub use starts::Starts;

use self::descent::Descent;
use super::{Family, Proposal, Proposer, Search};
use crate::blur::Blur;
use crate::blur::kernel::{length, normalise};
use crate::data::Photo;
use crate::image::Plane;
use crate::image::filter::gaussian;
use crate::observe::Curve;
use crate::runtime::{Progress, Result};

/// The sides of the patches on which a kernel is finished, first and last.
const SIDES: (usize, usize) = (352, 700);
/// Under more noise than this, further iterations soon fit it, or wear the kernel down to a dot.
const CLEAN: f32 = 0.0065;
/// Going on from a longer kernel costs more than starting anew.
const LONGEST: usize = 128;
/// Behind a curve, the last patch's values are raised to this power. That is halfway to light, which gains as much as
/// all the way, and loses little where there was no curve.
const TOWARDS_LIGHT: f32 = 1.6;
/// A Gaussian of the first width lowers the power of the thinnest path by the second factor. Dots are joined by one that is
/// wider by the third for each unit more.
const PROBE: f32 = 0.75;
const ROUGHEST_PATH: f32 = 3.0;
const JOINING: f32 = 0.25;

pub enum L0 {
    /// From coarse to fine, from several starts.
    Blind(Starts),
    FromBest,
    /// With a prior for print, so many levels above the working size.
    Text(usize),
}

impl Proposer for L0 {
    fn propose(&self, search: &Search, best: Option<&Proposal>, progress: Progress) -> Result<Vec<Proposal>> {
        let is_short = |kernel: &Plane| length(kernel) <= LONGEST;
        let descent = match *self {
            Self::Blind(starts) => finished(multistart::best(starts, search, progress)?, search, progress)?,
            Self::FromBest => {
                let start = best.filter(|best| best.family != Family::L0).map(Proposal::kernel).filter(is_short);
                let Some(kernel) = start else { return Ok(Vec::new()) };
                finished(resumed(&kernel, search, progress)?, search, progress)?
            }
            // Its own prior, which the finish lacks, matters more than a larger patch.
            Self::Text(level) => match text::kernel(search.pyramid, level, progress)? {
                None => return Ok(Vec::new()),
                Some(found) if level == 0 => Descent::holding(&found.full_size(search), search.request),
                Some(found) => resumed(&found.full_size(search), search, progress)?,
            },
        };
        let Descent { kernel, snapshots, .. } = descent;
        Ok(vec![Proposal { snapshots, ..Proposal::new(Family::L0, Blur::single(joined(kernel))) }])
    }
}

/// Under much noise a path falls apart into dots. They lose more of their power to a small Gaussian than a path does, and
/// the more the further apart they lie.
fn joined(kernel: Plane) -> Plane {
    let smooth = gaussian(&kernel, PROBE);
    let width = JOINING * ((kernel.dot(&kernel) / smooth.dot(&smooth)) as f32 - ROUGHEST_PATH);
    if width < 0.2 {
        return kernel;
    }
    let mut kernel = gaussian(&kernel, width);
    normalise(&mut kernel);
    kernel
}

fn resumed<'a>(kernel: &Plane, search: &Search<'a>, progress: Progress) -> Result<Descent<'a>> {
    let (mut descent, pyramid) = (Descent::holding(kernel, search.request), search.pyramid);
    let patch = descent.patch(pyramid, search.request.quality.pick(256, SIDES.0, 480));
    descent.resume(patch.clone(), pyramid, progress)?;
    descent.finish(patch, 2, pyramid, progress)?;
    Ok(descent)
}

/// The kernel of one patch, from one that is nearly right.
pub fn polished(kernel: &Plane, patch: Photo, search: &Search, progress: Progress) -> Result<Plane> {
    let mut descent = Descent::holding(kernel, search.request);
    descent.finish(patch, 2, search.pyramid, progress)?;
    Ok(descent.kernel)
}

/// On a larger patch. If the photo has none, the time goes to more iterations: a kernel that is too narrow widens slowly.
fn finished<'a>(mut descent: Descent<'a>, search: &Search, progress: Progress) -> Result<Descent<'a>> {
    let mut patch = descent.patch(search.pyramid, SIDES.1);
    if patch.channels[0].data.len() <= SIDES.0 * SIDES.0 {
        let share = (CLEAN / search.pyramid.noise).min(1.0).powi(4);
        let iterations = (share * search.request.quality.pick(4.0, 18.0, 18.0)).ceil() as usize;
        descent.finish(patch, iterations, search.pyramid, progress)?;
        return Ok(descent);
    }
    if search.camera.likely_curve() == Curve::Gamma {
        let contrast = patch.contrast();
        patch.channels[0] = patch.channels[0].map(|value| value.max(0.0).powf(TOWARDS_LIGHT));
        let gain = contrast / patch.contrast().max(1e-6);
        patch.channels[0].scale(gain);
    }
    descent.finish(patch, search.request.quality.pick(1, 3, 4), search.pyramid, progress)?;
    Ok(descent)
}
