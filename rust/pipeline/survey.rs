//! Most large photos are left as they are. So the default reads only a small copy of one, and the parts that it asks for,
//! from where its owner stores it. It is converted once it is known to need work.

use super::{CLIPPED, Exposure, Forms, Job, Origin, Outcome, Search, estimation, framing};
use crate::data::{Photo, Reading};
use crate::image::{Grid, Interpolation, Raster, Rect, Shape, Transfer, nearest, resize, samples};
use crate::observe::borders;
use crate::runtime::{Progress, Result};
use crate::search::pyramid::{COPIED, Pyramid};
use crate::search::{Estimate, Method};
use crate::select::{self, Setting};

/// A narrower strip is not sampled.
const LEAST_SIDE: usize = 64;

/// What can be read of a pixel.
#[derive(Clone, Copy)]
pub enum Band {
    Channel(usize),
    /// The mean of the channels.
    Grey,
    /// One if any channel is `CLIPPED`, and else zero.
    Clipped,
}

/// A photo as its owner stores it.
pub trait Source: Sync {
    fn shape(&self) -> Shape;

    fn exposure(&self) -> Exposure;

    /// What the values mean, with an empty plane for each channel. None if any pixel is masked or transparent.
    fn blank(&self) -> Option<Exposure>;

    /// With white at 1.
    fn value(&self, channel: usize, place: Shape) -> f32;

    /// As a raster's, with each channel held within the `FAMILIAR` range.
    fn add_row(&self, band: Band, start: Shape, weight: f32, sums: &mut [f32]);
}

/// One band of the picture inside a photo's borders.
struct View<'a> {
    source: &'a dyn Source,
    picture: Rect,
    band: Band,
}

impl Raster for View<'_> {
    fn shape(&self) -> Shape {
        self.picture.shape()
    }

    fn add_row(&self, (y, x): Shape, weight: f32, sums: &mut [f32]) {
        self.source.add_row(self.band, (self.picture.top + y, self.picture.left + x), weight, sums);
    }
}

pub struct Survey<'a> {
    source: &'a dyn Source,
    picture: Rect,
    search: Search<'a>,
    /// Of the pixels that statistics are taken from.
    sample: Forms,
}

impl<'a> Survey<'a> {
    /// None if the photo is as soon converted whole, or if the job needs that.
    pub fn new(source: &'a dyn Source, job: &Job<'a>) -> Option<Self> {
        let (Origin::Sought(search), whole) = (&job.origin, Rect::of(source.shape())) else { return None };
        let is_large = |rect: &Rect| rect.area() >= COPIED && rect.rows.min(rect.cols) >= LEAST_SIDE;
        let is_plain = search.method == Method::Auto && search.region.is_none() && !search.chromatic;
        // Under any other curve, the stored values are not the codes that the trained parts take.
        let has_codes = |blank: &Exposure| blank.transfer.is_none_or(|own| own.is_linear() || own == Transfer::Srgb);
        let blank = (is_plain && is_large(&whole)).then(|| source.blank()).flatten();
        let blank = blank.filter(|blank| job.allows_training(blank) && has_codes(blank))?;
        let count = blank.channels.len();
        let picture =
            Some(borders::picture((count, &|channel, place| source.value(channel, place)), whole)).filter(is_large)?;
        let sampled =
            |channel| samples(|(y, x)| source.value(channel, (picture.top + y, picture.left + x)), picture.shape());
        let clip = if blank.saturation { CLIPPED } else { f32::INFINITY };
        let crop = |part: Rect| {
            let own = |channel| View { source, picture, band: Band::Channel(channel) }.part(part);
            Photo::new((0..count).map(own).collect(), &[], clip)
        };
        let exposure = Exposure { channels: (0..count).map(sampled).collect(), ..blank };
        let sample = Forms::new(exposure, job, true, Some((picture.shape(), &crop)));
        sample.coded.as_ref()?.familiar.then_some(Self { source, picture, search: *search, sample })
    }

    fn view(&self, band: Band) -> View<'a> {
        View { source: self.source, picture: self.picture, band }
    }

    /// The blur of the picture inside the borders.
    pub fn estimate(&self, job: &Job, progress: Progress) -> Result<(Estimate, Option<Setting>)> {
        let sample = &self.sample.coded()?.observation;
        let clipped = sample.clips.then(|| self.view(Band::Clipped));
        let (pyramid, request) =
            (Pyramid::over(self.view(Band::Grey), clipped, sample), self.sample.request(self.search, job)?);
        let reduced = |shape| self.reduced(shape, sample.photo.channels.len(), sample.clips);
        let (estimate, setting) = select::estimate_from(pyramid, sample, &reduced, request, progress)?;
        Ok((estimation::fitted(estimate, self.picture.shape()), setting))
    }

    /// Of a job that ends with its estimate.
    pub fn outcome(&self, mut estimate: Estimate) -> Result<Outcome> {
        let (cut_off, (noise, is_encoded)) =
            (estimation::conclude(&mut estimate, self.search.bound), self.sample.coded()?.noise_and_curve(None));
        framing::widen(&mut estimate, self.picture, self.source.shape());
        Ok(Outcome { estimate, cut_off, noise, is_encoded, restored: None, kept: None })
    }

    fn reduced(&self, shape: Shape, channels: usize, clips: bool) -> Photo {
        let Rect { top, left, .. } = self.picture;
        let readings = |channel: usize| -> Grid<Reading> {
            let is_clipped = |(y, x): Shape| self.source.value(channel, (top + y, left + x)) >= CLIPPED;
            let reading = |place| if is_clipped(place) { Reading::Clipped } else { Reading::Measured };
            nearest(reading, self.picture.shape(), shape)
        };
        let values = |channel: usize| resize(&self.view(Band::Channel(channel)), shape, Interpolation::Cubic);
        let readings = clips.then(|| (0..channels).map(readings).collect::<Vec<_>>());
        let readings = readings.filter(|all| all.iter().any(|own| own.data.contains(&Reading::Clipped)));
        Photo { readings, ..Photo::plain((0..channels).map(values).collect()) }
    }
}
