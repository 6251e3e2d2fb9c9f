//! From the user's options to an estimator, the restorers and a curve. No other code asks which method is running.

use super::restoration::Restorers;
use crate::blur::Blur;
use crate::image::{Mask, Rect, Transfer};
use crate::observe::{Borders, Exposure, NoiseModel, Observation};
use crate::published::Paper;
use crate::restore::energy::{Energy, Model};
use crate::restore::learned::Learned;
use crate::restore::local::Local;
use crate::restore::{Background, Options};
use crate::runtime::{Progress, Result};
use crate::search::{Candidate, Estimate, Estimator, Request};
use crate::select::{Automatic, Everywhere, Reconsidered, Uniform, Within};
use crate::walk::Tuning;

/// A published one, or None for the default.
pub type Method<'a> = Option<Paper<'a>>;

/// Where the blur comes from.
pub enum Origin<'a> {
    /// The user knows it. A field spans the whole photo.
    Known(Blur),
    Sought(Method<'a>),
    /// An earlier run of this method found it, in this picture of the same photo.
    Found(Method<'a>, Rect, Box<Candidate>),
}

/// Which blur is to go.
#[derive(Clone, Copy)]
pub enum Where<'a> {
    /// One that fills the frame.
    Usual,
    /// Every blur, even one that may have been meant.
    All,
    /// Every blur of these pixels, and no others change.
    Within(&'a Mask),
}

pub struct Plan<'a> {
    pub(super) exposure: Exposure,
    pub(super) borders: Borders<'a>,
    /// Whether a large photo is read where it is stored, until it is to be restored.
    pub(super) in_place: bool,
    /// Whether the options let the trained restorer run.
    pub(super) is_trained: bool,
    pub(super) estimator: Box<dyn Estimator + 'a>,
    /// Whether that takes any time.
    pub(super) searches: bool,
    pub(super) request: Request<'a>,
    /// None to stop once the blur is found.
    pub(super) restorers: Option<Restorers<'a>>,
}

impl<'a> Plan<'a> {
    pub fn new(
        mut exposure: Exposure,
        origin: Origin<'a>,
        place: Where<'a>,
        mut request: Request<'a>,
        options: Option<Options<'a>>,
    ) -> Self {
        let (estimated, paper) = match origin {
            Origin::Known(_) => (false, None),
            Origin::Sought(paper) | Origin::Found(paper, ..) => (true, paper),
        };
        let is_default = estimated && paper.is_none();

        let asks_for_energy = |own: Options| {
            own.priors.is_some()
                || !own.warm_start
                || own.tuning != Tuning::default()
                || matches!(own.background, Background::Given(_))
        };
        let is_trained = (is_default || (!estimated && exposure.transfer != Some(Transfer::Linear)))
            && matches!(exposure.model, NoiseModel::Gaussian)
            && !options.is_some_and(asks_for_energy);
        // Only the trained restorer can act on a curve that is found.
        if !is_trained {
            exposure.transfer = Some(exposure.known_transfer());
        }
        let restorers = options.map(|options| {
            let model = move |light: &_| paper.map_or(Model::Automatic, |own| own.last_step(light, options.strength));
            let energy = Energy { options, model: Box::new(model), estimated, is_for_display: is_default };
            Restorers { energy, learned: is_trained.then_some(Learned(options)), local: Local(options) }
        });

        let mut borders = match &origin {
            _ if !(is_trained || is_default) => Borders::Ignored,
            Origin::Known(blur) => Borders::Sought(blur.kernel_shape(), None),
            Origin::Sought(_) => Borders::Sought((1, 1), request.region),
            Origin::Found(_, picture, _) => Borders::Known(*picture),
        };
        if let Where::Within(wanted) = place {
            borders = Borders::Wanted(wanted);
            // A solver of energies cannot tell two blurs apart, so it is shown only the region's pixels.
            if !is_trained {
                exposure.confine(wanted);
            }
        }
        let (searches, is_local) = (matches!(origin, Origin::Sought(_)), is_trained && !matches!(place, Where::Usual));
        // A caller who asks only for a kernel, or describes one, means one of the whole frame.
        let wants_a_kernel = (options.is_none() && !request.lists) || request.varying == Some(false);
        request.allows_local = is_trained && !wants_a_kernel && request.bound.is_none();
        let is_piecewise = request.chromatic || request.region.is_some();
        // A candidate with a recipe or with places may be `Automatic`'s, and its photo must be read as it was then.
        let (in_place, mut estimator): (bool, Box<dyn Estimator>) = match origin {
            Origin::Known(blur) if is_local => (false, Box::new(Within(blur))),
            Origin::Known(blur) => (false, Box::new(blur)),
            Origin::Found(_, _, candidate) => (candidate.recipe.is_some() || candidate.places().is_some(), candidate),
            Origin::Sought(Some(paper)) => (false, Box::new(Reconsidered(paper))),
            Origin::Sought(None) if is_piecewise => (false, Box::new(Reconsidered(Uniform))),
            Origin::Sought(None) => (true, Box::new(Automatic)),
        };
        if searches && is_local {
            estimator = Box::new(Everywhere(estimator));
        }
        let in_place = in_place && is_trained && !is_local;
        Self { exposure, borders, in_place, is_trained, estimator, searches, request, restorers }
    }
}

impl Estimator for Blur {
    fn estimate(&self, observation: &Observation, _: Request, _: Progress) -> Result<Estimate> {
        Ok(Estimate::of(self.crop(observation.frame.picture)))
    }
}

impl Estimator for Candidate {
    fn estimate(&self, _: &Observation, _: Request, _: Progress) -> Result<Estimate> {
        Ok(Estimate::new(Ok(self.clone())))
    }
}
