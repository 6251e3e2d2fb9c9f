//! The photo at any scale, cut down to the patch that says most about the blur.

use std::sync::OnceLock;

use crate::data::{Photo, Reading};
use crate::image::differences::inner_gradient;
use crate::image::filter::dilate;
use crate::image::{Grid, Interpolation, Mask, Plane, Raster, Rect, Shape, Turn, inpaint, resize, resize_part, scaled};
use crate::observe::{Band, Coded, LARGE};

/// The range to which the values are scaled, so that one set of weights serves dim and bright photos.
const CONTRAST: f32 = 0.9;
/// What a window loses by its squared distance from the middle, in frames.
const OFF_CENTRE: f32 = 8.0;

/// The worth of the photo's patches is judged at about this size, and summed in this many cells a side.
const OVERVIEW: usize = 768;
const CELLS: usize = 24;

/// Clipped pixels that cover less than this share of a photo are lights. Their trails have sharp sides, which no
/// blur explains, so they are painted over.
const LIGHTS_SHARE: f32 = 0.03;

/// A large photo keeps a copy at the first of these zooms, from which patches are taken at the second and below.
const COPY: (f32, f32) = (0.25, 0.19);

type Values<'a> = Box<dyn Raster + 'a>;

/// One where a pixel is missing, and where it is clipped, if any is.
struct Flags<'a> {
    missing: Option<Values<'a>>,
    clipped: Option<Values<'a>>,
    lights: bool,
}

impl Flags<'_> {
    fn new(readings: &Grid<Reading>) -> Self {
        let flag = |kind| readings.data.contains(&kind).then(|| readings.map(|reading| reading == kind));
        let (clipped, boxed) = (flag(Reading::Clipped), |mask: Mask| Box::new(mask) as Values);
        let lights = clipped.as_ref().is_some_and(|own| (own.count() as f32) < LIGHTS_SHARE * own.data.len() as f32);
        Self { missing: flag(Reading::Missing).map(boxed), clipped: clipped.map(boxed), lights }
    }
}

/// One channel at one size.
struct Layer<'a> {
    values: Values<'a>,
    /// Unless every pixel was measured.
    flags: Option<Flags<'a>>,
}

impl Layer<'_> {
    fn copy(&self) -> Self {
        let resized = |values: &Values| Box::new(copy_of(&**values)) as Values;
        let flags = self.flags.as_ref().map(|Flags { missing, clipped, lights }| Flags {
            missing: missing.as_ref().map(resized),
            clipped: clipped.as_ref().map(resized),
            lights: *lights,
        });
        Self { values: resized(&self.values), flags }
    }
}

fn copy_of(values: &dyn Raster) -> Plane {
    resize(values, scaled(values.shape(), COPY.0), Interpolation::Area)
}

/// Channels share part of their noise, from demosaicing or compression, so their mean's is measured anew.
fn share_of_noise(grey: &Photo, photo: &Photo) -> f32 {
    if photo.channels.len() > 1 { (grey.noise_level() / photo.noise_level()).min(1.0) } else { 1.0 }
}

pub struct Pyramid<'a> {
    full: Vec<Layer<'a>>,
    copy: Option<Vec<Layer<'a>>>,
    /// The inverses of the photo's weights, if it has any.
    variances: Option<Vec<Plane>>,
    /// The factor that gives the values a standard range.
    pub gain: f32,
    /// The noise at full size, after that.
    pub noise: f32,
    /// The structure tensor of each cell: down², across², and their product.
    structure: OnceLock<[Plane; 3]>,
    /// The layers lie as the photo does, and all that is read from them is turned.
    turn: Turn,
}

impl<'a> Pyramid<'a> {
    /// Of the mean of the channels.
    pub fn of(Coded { photo, view, camera, .. }: Coded<'a>) -> Self {
        let noise = camera.noise.as_white();
        let Some(view) = view else { return Self::grey(photo, noise, photo.contrast().max(1e-6)) };
        let (grey, clipped) = ((view, Band::Grey), camera.clips.then_some((view, Band::Clipped)));
        let (copy, shares) = (copy_of(&grey), clipped.as_ref().map(|own| copy_of(own)).filter(|own| own.max() > 0.0));
        let (mean, lights) = (photo.grey(), shares.as_ref().is_some_and(|shares| shares.mean() < LIGHTS_SHARE));
        let (noise, contrast) = (noise * share_of_noise(&mean, photo), mean.contrast().max(0.2 * photo.contrast()));
        let layer = |values: Values<'a>, clipped: Option<Values<'a>>| {
            vec![Layer { values, flags: clipped.map(|own| Flags { missing: None, clipped: Some(own), lights }) }]
        };
        let full = layer(Box::new(grey), clipped.filter(|_| shares.is_some()).map(|own| Box::new(own) as _));
        Self::assembled(full, Some(layer(Box::new(copy), shares.map(|own| Box::new(own) as _))), noise, contrast)
    }

    pub fn turned(coded: Coded<'a>, turn: Turn) -> Self {
        Self { turn, ..Self::of(coded) }
    }

    /// `noise` and `range` are those of the photo's values.
    pub fn grey(photo: &Photo, noise: f32, range: f32) -> Self {
        let grey = photo.grey();
        let share = share_of_noise(&grey, photo);
        Self::new(grey, noise * share, range)
    }

    pub fn new(photo: Photo, noise: f32, range: f32) -> Self {
        let (contrast, is_copied) = (photo.contrast().max(0.2 * range), photo.channels[0].data.len() >= LARGE);
        let flags = |channel: usize| photo.readings.as_ref().map(|readings| Flags::new(&readings[channel]));
        let layer = |(channel, values)| Layer { values: Box::new(values), flags: flags(channel) };
        let full: Vec<Layer> = photo.channels.into_iter().enumerate().map(layer).collect();
        let copy = is_copied.then(|| full.iter().map(Layer::copy).collect());
        let variances = photo.weights.map(|all| all.iter().map(|weights| weights.map(f32::recip)).collect());
        Self { variances, ..Self::assembled(full, copy, noise, contrast) }
    }

    fn assembled(full: Vec<Layer<'a>>, copy: Option<Vec<Layer<'a>>>, noise: f32, contrast: f32) -> Self {
        let (gain, structure) = (CONTRAST / contrast, OnceLock::new());
        Self { full, copy, variances: None, gain, noise: gain * noise, structure, turn: Turn::default() }
    }

    fn structure(&self) -> [Plane; 3] {
        let zoom = self.quick_zoom((OVERVIEW as f32 / self.shape().0.max(self.shape().1) as f32).min(0.5));
        let overview = self.patch(zoom, Rect::of(self.shape_at(zoom)), Interpolation::Area).grey();
        let [down, across] = inner_gradient(&overview.channels[0]);
        // A few very strong edges must not outweigh many good ones, nor noise count as an edge.
        let worth = Plane::from_fn(overview.shape(), |y, x| {
            let square = down[(y, x)].powi(2) + across[(y, x)].powi(2);
            if overview.reading(0, y, x) == Reading::Measured {
                square / (square + 0.03f32.powi(2)) / (square + 0.1f32.powi(2))
            } else {
                0.0
            }
        });
        let cells = |a: &Plane, b: &Plane| {
            resize(&a.zip(b, |a, b| a * b).zip(&worth, |a, b| a * b), (CELLS, CELLS), Interpolation::Area)
        };
        [cells(&down, &down), cells(&across, &across), cells(&down, &across)]
    }

    pub fn shape(&self) -> Shape {
        self.turn.shape(self.full[0].values.shape())
    }

    /// About this zoom, or that of the copy if it is near.
    pub fn quick_zoom(&self, zoom: f32) -> f32 {
        let is_near = (COPY.1..COPY.0 * COPY.0 / COPY.1).contains(&zoom);
        if is_near && self.copy.is_some() { COPY.0 } else { zoom }
    }

    fn cut(&self, values: &dyn Raster, zoom: f32, patch: Rect, interpolation: Interpolation) -> Plane {
        let (shape, back) = (self.shape_at(zoom), self.turn.back());
        let plane = resize_part(values, back.shape(shape), back.rect(patch, shape), interpolation);
        if self.turn == Turn::default() { plane } else { self.turn.grid(&plane) }
    }

    /// Whether a few pixels have clipped.
    pub fn has_lights(&self) -> bool {
        self.full.iter().flat_map(|layer| &layer.flags).any(|flags| flags.lights)
    }

    fn layers(&self, zoom: f32) -> &[Layer<'a>] {
        self.copy.as_ref().filter(|_| zoom <= COPY.1 || zoom == COPY.0).unwrap_or(&self.full)
    }

    /// What marks the pixels of a patch that were clipped.
    pub fn clipped_as(&self) -> Reading {
        if self.has_lights() { Reading::Missing } else { Reading::Clipped }
    }

    pub fn shape_at(&self, zoom: f32) -> Shape {
        scaled(self.shape(), zoom)
    }

    /// The window of about `side × side` pixels, at a zoom, that has the most edges in all directions. The middle is
    /// preferred, since its blur is nearest to that of the rest.
    pub fn best_window(&self, zoom: f32, side: usize) -> Rect {
        let (rows, cols) = self.shape_at(zoom);
        let height = rows.min(side.max(side * side / cols));
        let size = (height, cols.min(side * side / height));
        let span = |length: usize, whole: usize| (length * CELLS).div_ceil(whole);
        let span = (span(size.0, rows), span(size.1, cols));
        let slack = (CELLS - span.0, CELLS - span.1);
        let score = |corner: &Shape| {
            let off = |at: usize, slack: usize| ((at as f32 - 0.5 * slack as f32) / CELLS as f32).powi(2);
            self.worth(Rect::new(*corner, span))
                / (1.0 + OFF_CENTRE * (off(corner.0, slack.0) + off(corner.1, slack.1)))
        };
        let best = Rect::of((slack.0 + 1, slack.1 + 1))
            .places()
            .map(|corner| (score(&corner), corner))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let (top, left) = best.unwrap_or_default().1;
        let place = |cell: usize, slack: usize, room: usize| (room * cell).checked_div(slack).unwrap_or(room / 2);
        Rect::new((place(top, slack.0, rows - size.0), place(left, slack.1, cols - size.1)), size)
    }

    /// The window with the most edges in each of up to `count × count` regions, as many as have room for one.
    pub fn spread_windows(&self, zoom: f32, side: usize, count: usize) -> Vec<Rect> {
        let (rows, cols) = self.shape_at(zoom);
        let count = |length: usize| (3 * length / (2 * side)).clamp(1, count);
        let worth = |cell: &Shape| {
            let near =
                Rect::new(*cell, (1, 1)).grown((side * CELLS / (2 * rows), side * CELLS / (2 * cols)), (CELLS, CELLS));
            self.worth(near)
        };
        let best = |region: Rect| {
            let inner = region.middle((region.rows.div_ceil(2), region.cols.div_ceil(2)));
            let (y, x) = inner.places().max_by(|a, b| worth(a).total_cmp(&worth(b))).unwrap_or_default();
            let middle = ((y as f32 + 0.5) * rows as f32 / CELLS as f32, (x as f32 + 0.5) * cols as f32 / CELLS as f32);
            Rect::of((rows, cols)).part_around(middle, (side, side))
        };
        Rect::of((CELLS, CELLS)).cells((count(rows), count(cols))).map(best).collect()
    }

    /// It is measured before the lock is taken, since the thread that holds one may pick up work that waits for it.
    fn remember(&self, structure: [Plane; 3]) -> &[Plane; 3] {
        self.structure.get_or_init(|| structure)
    }

    /// How many edges in all directions some cells have.
    fn worth(&self, cells: Rect) -> f32 {
        let [down, across, mixed] = self
            .structure
            .get()
            .unwrap_or_else(|| self.remember(self.structure()))
            .each_ref()
            .map(|all| cells.places().map(|cell| all[cell]).sum::<f32>());
        (down * across - mixed * mixed).max(0.0).sqrt()
    }

    /// One rectangle of the first channel at a zoom, with its own values and its lights.
    pub fn plain(&self, zoom: f32, patch: Rect) -> Plane {
        self.cut(&*self.layers(zoom)[0].values, zoom, patch, Interpolation::Area)
    }

    /// The same, with the pixels that are missing.
    pub fn stored(&self, zoom: f32, patch: Rect) -> Photo {
        let missing = self.layers(zoom)[0].flags.as_ref().and_then(|flags| flags.missing.as_deref());
        let reading = |share: f32| if share > 0.6 { Reading::Missing } else { Reading::Measured };
        let readings = missing.map(|missing| self.cut(missing, zoom, patch, Interpolation::Area).map(reading));
        Photo { readings: readings.map(|one| vec![one]), ..Photo::plain(vec![self.plain(zoom, patch)]) }
    }

    pub fn best_patch(&self, zoom: f32, side: usize) -> Photo {
        self.patch(zoom, self.best_window(zoom, side), Interpolation::Area)
    }

    /// One rectangle of the photo at a zoom.
    pub fn patch(&self, zoom: f32, patch: Rect, interpolation: Interpolation) -> Photo {
        let layers = self.layers(zoom);
        let channel =
            |layer: &Layer| self.cut(&*layer.values, zoom, patch, interpolation).map(|value| value * self.gain);
        let mut photo = Photo::plain(layers.iter().map(channel).collect());
        // Variances are what averages.
        let weights = |own: &Plane| self.cut(own, zoom, patch, Interpolation::Area).map(f32::recip);
        photo.weights = self.variances.as_ref().map(|all| all.iter().map(weights).collect());
        let mut all = Vec::new();
        for (channel, Flags { missing, clipped, lights }) in
            photo.channels.iter_mut().zip(layers.iter().flat_map(|layer| &layer.flags))
        {
            let covered = |flag: &Values, least: f32| {
                self.cut(&**flag, zoom, patch, Interpolation::Area).map(|share| share > least)
            };
            let mut readings = Grid::filled(patch.shape(), Reading::Measured);
            let mut mark =
                |mask: &Mask, kind: Reading| readings.update(mask, |own, marked| if marked { kind } else { own });
            match clipped {
                Some(clipped) if *lights => {
                    let trails = dilate(&covered(clipped, 0.02), (1, 1));
                    mark(&trails, Reading::Missing);
                    inpaint(channel, &trails.map(|trail| !trail));
                }
                Some(clipped) => mark(&covered(clipped, 0.6), Reading::Clipped),
                None => {}
            }
            if let Some(missing) = missing {
                mark(&covered(missing, 0.6), Reading::Missing);
            }
            all.push(readings);
        }
        photo.readings = (!all.is_empty()).then_some(all);
        photo
    }
}

/// The odd window that holds a kernel of size `full` at a zoom.
pub fn window_at(full: Shape, zoom: f32) -> Shape {
    let side = |full: usize| {
        if zoom >= 1.0 { (full - 1) | 1 } else { ((full as f32 * zoom).ceil() as usize | 1).min(full | 1) }
    };
    (side(full.0), side(full.1))
}

/// How many times a kernel must shrink by `ratio` to be at most `least` pixels wide.
pub fn steps_down(full: Shape, ratio: f32, least: f32) -> usize {
    ((full.0.max(full.1) as f32 / least).ln() / ratio.ln()).ceil().max(0.0) as usize
}

/// The zoom at a level of the √2 pyramid; level zero is full size.
pub fn zoom(level: usize) -> f32 {
    std::f32::consts::SQRT_2.powi(-(level as i32))
}
