//! Blurs that may explain a photo. No one proposer suits all photos, and none knows how its proposals are ranked.

pub mod cepstrum;
pub mod curve;
pub mod given;
pub mod l0;
pub mod learned;
pub mod local;
pub mod prediction;
pub mod rotation;
pub mod trails;

use self::prediction::Predictor;
use crate::blur::Blur;
use crate::blur::kernel::{centred, normalise, taps};
use crate::blur::path::Path;
use crate::image::Plane;
use crate::map::Map;
use crate::observe::pyramid::Pyramid;
use crate::observe::{Camera, Curve};
use crate::restore::local::Places;
use crate::runtime::{Progress, Result};
use crate::search::cleanup::tidied;
use crate::search::{Request, Snapshot};

/// A blur may be longer than it looks by this factor and this many pixels, since a faint trail hardly shows.
const ROOM: (f32, f32) = (3.5, 16.0);

/// What proposers work from. All sizes are at the working size.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub pyramid: &'a Pyramid<'a>,
    pub map: &'a Map,
    pub camera: Camera,
    /// Of the blur, roughly.
    pub length: f32,
    pub request: Request<'a>,
}

impl<'a> Search<'a> {
    pub fn predictor(&self) -> Predictor<'a> {
        Predictor::new(self.pyramid, self.camera, self.length)
    }

    /// The longest kernel that is worth trying.
    pub fn longest(&self) -> usize {
        (ROOM.0 * self.length + ROOM.1) as usize
    }
}

/// What a proposal was made by, or from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Family {
    Given,
    Line,
    Disk,
    Learned,
    Trail,
    L0,
    Rotation,
    Depth,
    Subject,
}

/// A blur that is ready to be scored.
#[derive(Clone)]
pub struct Proposal {
    pub family: Family,
    pub blur: Blur,
    /// The camera's, if the blur was drawn from one.
    pub path: Option<Path>,
    /// Coarsest first, if a trace was asked for.
    pub snapshots: Vec<Snapshot>,
    /// None to leave it to the ranking.
    pub curve: Option<Curve>,
    /// If the local restorer is to remove it. The blur is then only that of one place.
    pub places: Option<Places>,
    /// What its chief subject's kernel is expected to gain there, in dB.
    pub support: f32,
}

impl Proposal {
    pub fn new(family: Family, blur: Blur) -> Self {
        Self { family, blur, path: None, snapshots: Vec::new(), curve: None, places: None, support: 0.0 }
    }

    /// How many numbers were fitted to the photo. A disk and a line have next to none.
    pub fn free_taps(&self) -> usize {
        let is_free = !matches!(self.family, Family::Line | Family::Disk) && self.places.is_none();
        if is_free { taps(&tidied(&self.kernel())).len() } else { 0 }
    }

    /// That of the photo's middle, centred.
    pub fn kernel(&self) -> Plane {
        let mut kernel = self.blur.middle();
        normalise(&mut kernel);
        centred(&[kernel]).remove(0)
    }
}

pub trait Proposer {
    /// `best` is the best blur so far, even if "no blur" is better.
    fn propose(&self, search: &Search, best: Option<&Proposal>, progress: Progress) -> Result<Vec<Proposal>>;
}
