//! White paper is clipped, but it is no brighter than white. Taking it as "white or more" would throw that away.

use super::problem::Problem;
use crate::blur::Operator;
use crate::data::{Photo, Reading};
use crate::image::{Plane, quantile};

/// Paper covers at least this share of a photo.
const LEAST_SHARE: f32 = 0.05;
/// A first restoration puts nine tenths of it no further above white than this.
const EXCESS: f32 = 0.04;

/// The photo with its clipped pixels taken at their word, if they are paper.
pub(super) fn as_measured(Problem { photo, blur, .. }: &Problem, scene: &[Plane]) -> Option<Photo> {
    let readings = photo.readings.as_ref()?;
    let all = || readings.iter().flat_map(|readings| &readings.data);
    if (all().filter(|&&reading| reading == Reading::Clipped).count() as f32) < LEAST_SHARE * all().count() as f32 {
        return None;
    }
    let residuals = photo.residuals(scene, &mut Operator::new(blur, photo.shape()));
    let pairs = residuals.iter().flat_map(|residual| &residual.data).zip(all());
    let mut excesses: Vec<f32> = pairs.filter(|pair| *pair.1 == Reading::Clipped).map(|pair| *pair.0).collect();
    let trusted = |reading| if reading == Reading::Clipped { Reading::Measured } else { reading };
    let readings = Some(readings.iter().map(|readings| readings.map(trusted)).collect());
    (quantile(&mut excesses, 0.9) < EXCESS).then(|| Photo { readings, ..Photo::clone(photo) })
}
