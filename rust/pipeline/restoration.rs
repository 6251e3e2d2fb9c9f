//! The one place that gives a candidate to a restorer.

use crate::observe::Observation;
use crate::restore::energy::{Energy, fits_everywhere};
use crate::restore::learned::Learned;
use crate::restore::local::Local;
use crate::restore::{Kind, Options, Recipe, Restoration, Restorer};
use crate::runtime::{Progress, Quality, Result};
use crate::search::{Candidate, Extent};
use crate::select;

/// The energy restorer has no working size, and takes twice the trained one's time for each pixel. On a photo with more
/// than this, its lead on laboratory data is not worth the wait, except at the best quality.
const MOST_PIXELS_BY_ENERGY: usize = 4_000_000;

/// Those that the options allow.
pub struct Restorers<'a> {
    pub energy: Energy<'a>,
    pub learned: Option<Learned<'a>>,
    pub local: Local<'a>,
}

impl Restorers<'_> {
    pub fn restore(&self, observation: &mut Observation, best: &Candidate, progress: Progress) -> Result<Restoration> {
        match &best.extent {
            Extent::Whole => self.by_kernel(observation, best, progress),
            Extent::Local(places) => self.local.restore(observation, places, progress),
            Extent::Mostly => {
                let mut result = self.by_kernel(observation, best, progress.part(0.0, 0.6))?;
                let zoom = best.recipe.as_ref().map_or(1.0, |own| own.zoom);
                self.local.finish(&mut result.0.channels, zoom, progress.part(0.6, 1.0))?;
                Ok(result)
            }
        }
    }

    fn by_kernel(&self, observation: &mut Observation, best: &Candidate, progress: Progress) -> Result<Restoration> {
        let Options { quality, trace, .. } = self.energy.options;
        let plain = Recipe::plain(best.blur.clone(), self.energy.estimated);
        let Some(learned) = self.learned.as_ref().filter(|_| observation.is_in_distribution()) else {
            return self.energy.restore(observation, &plain, progress);
        };
        // A trace has maps of the photo's size.
        let recipe = match best.recipe.clone().filter(|own| !trace || own.zoom == 1.0) {
            Some(recipe) => recipe,
            None => select::recipe_for(observation.coded(), &plain, !trace && quality != Quality::Best, progress)?,
        };
        let has_time = observation.frame.picture.area() <= MOST_PIXELS_BY_ENERGY || quality == Quality::Best;
        if recipe.restorer == Kind::Energy && has_time {
            let result = self.energy.restore(observation, &plain, progress)?;
            // Only the trained restorer can spare a place that the blur does not fit, and only a result shows one.
            if fits_everywhere(&observation.light().photo, &best.blur, &result.0.channels) {
                return Ok(result);
            }
        }
        learned.restore(observation, &recipe, progress)
    }
}
