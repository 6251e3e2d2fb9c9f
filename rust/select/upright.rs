//! A photo as a search sees it: turned to the one way up that all its eight versions share, at its working size, and with
//! its map. So turning or mirroring a photo changes no choice.

use super::ranking::Scored;
use super::recipe;
use super::working_size::WorkingSize;
use crate::blur::Blur;
use crate::blur::kernel::length;
use crate::image::{Mask, Plane, Rect, Shape, Turn, nearest, scaled};
use crate::map::Map;
use crate::observe::Coded;
use crate::observe::pyramid::Pyramid;
use crate::propose::Search;
use crate::restore::local::{Places, Subject};
use crate::runtime::{Progress, Result};
use crate::search::{Candidate, Extent, Reading, Request, Snapshot};

/// The way back to the photo.
pub struct Upright<'a> {
    pub turn: Turn,
    /// Of the search, and of the restoration.
    size: WorkingSize,
    last: WorkingSize,
    shape: Shape,
    request: Request<'a>,
    pub reading: Reading,
}

/// The map takes only the `wanted` pixels into account.
pub fn with_search<T>(
    coded: Coded,
    wanted: Option<&Mask>,
    request: Request,
    progress: Progress,
    work: impl FnOnce(Search, Upright) -> Result<T>,
) -> Result<T> {
    // A prior on the kernel may prefer a direction.
    let turn = if request.kernel_priors.is_some() { Turn::default() } else { coded.turn };
    let full = Pyramid::turned(coded, turn);
    let mut map = Map::read(&full, progress.part(0.0, 0.0))?;
    let lengths = turn.back().grid(&map.lengths());
    if let Some(wanted) = wanted {
        map.confine(&turn.grid(&nearest(|place| wanted[place], wanted.shape(), lengths.shape())));
    }
    let length = request.initial.map_or_else(|| map.apparent_length(), |kernels| length(&kernels[0]) as f32);
    let last = WorkingSize::choose(&full, coded.camera, length);
    let (size, shape) = (last.for_search(length), full.shape());
    let reading = Reading { lengths, of_the_subject: map.subject_length() };

    let reduced = coded.reduced(size.zoom);
    let small = reduced.as_ref().map(|(photo, camera)| Coded::new(photo, *camera));
    let (pyramid, camera) = (&small.map_or(full, |own| Pyramid::turned(own, turn)), small.unwrap_or(coded).camera);
    let initial = request.initial.map(|kernels| size.reduce(&Blur::Uniform(kernels.to_vec()).turned(turn, shape)));
    let request = Request { bound: request.bound.map(|bound| turn.shape(bound)), ..request };
    let bound = request.bound.map(|bound| size.reduce_window(bound));
    let asked = Request { initial: initial.as_ref().map(Blur::kernels), bound, ..request };
    let search = Search { pyramid, map: &map.scaled(size.zoom), camera, length: length * size.zoom, request: asked };
    work(search, Upright { turn, size, last, shape, request, reading })
}

impl Upright<'_> {
    pub fn candidate(&self, scored: &Scored) -> Candidate {
        let (Self { turn, size, last, shape, .. }, proposal) = (self, &scored.proposal);
        let again = (last.zoom < size.zoom).then(|| last.reduce(&size.enlarge(&proposal.blur, self.request)));
        let working = again.as_ref().unwrap_or(&proposal.blur).turned(turn.back(), scaled(*shape, last.zoom));
        Candidate {
            blur: self.blur(&proposal.blur),
            gain: Some(scored.score.gain),
            recipe: proposal.places.is_none().then(|| recipe::scored(working, last.zoom, scored)),
            extent: proposal.places.as_ref().map_or(Extent::Whole, |places| Extent::Local(self.places(places))),
        }
    }

    pub fn blur(&self, blur: &Blur) -> Blur {
        self.size.enlarge(blur, self.request).turned(self.turn.back(), self.shape)
    }

    pub fn places(&self, Places { zoom, subjects, share, .. }: &Places) -> Places {
        let (zoom, back) = (zoom * self.size.zoom, self.turn.back());
        let frame = scaled(self.shape, zoom);
        let subject = |Subject { rect, kernel }: &Subject| Subject {
            rect: back.rect(rect.overlap(Rect::of(frame)), frame),
            kernel: back.grid(kernel),
        };
        let share = share.as_ref().map(|own| back.grid(own));
        Places { zoom, subjects: subjects.iter().map(subject).collect(), share, change: None }
    }

    pub fn snapshot(&self, Snapshot { kernel, image }: &Snapshot) -> Snapshot {
        let back = |plane: &Plane| self.turn.back().grid(plane);
        Snapshot { kernel: back(kernel), image: back(image) }
    }
}
