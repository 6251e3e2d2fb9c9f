//! The L1 distance to the nearest of a few colours, which k-means finds in the image itself (Gregson et al. 2013).

use pulp::Simd;

use super::site::Offset;
use super::{MAX_CHANNELS, Site, SiteEnergy};
use crate::image::Plane;
use crate::runtime::{Lanes, Random};

type Colour = [f32; MAX_CHANNELS];

/// Pixels that the clustering looks at.
const SAMPLES: usize = 4096;
const ITERATIONS: usize = 8;
/// Fresh starts, of which the tightest is kept.
const STARTS: usize = 4;

pub struct Palette {
    pub count: usize,
    /// Empty until an image has been seen.
    pub colours: Vec<Colour>,
}

impl SiteEnergy for Palette {
    const READS: &[Offset] = &[(0, 0)];
    const JOINT: bool = true;

    #[inline(always)]
    fn energy<S: Simd>(&self, site: Site<S>) -> Lanes<S> {
        let mut nearest = site.constant(if self.colours.is_empty() { 0.0 } else { f32::MAX });
        for colour in &self.colours {
            let mut distance = site.constant(0.0);
            for (channel, &value) in colour.iter().enumerate().take(site.channels()) {
                distance += (site.channel(channel).at(0, 0) - value).abs();
            }
            nearest = nearest.min(distance);
        }
        nearest
    }

    fn adapted(&self, image: &[Plane], random: &mut Random) -> Option<Self> {
        let colour =
            |index: usize| std::array::from_fn(|channel| image.get(channel).map_or(0.0, |plane| plane.data[index]));
        let samples: Vec<Colour> = (0..SAMPLES).map(|_| colour(random.below(image[0].data.len()))).collect();
        let starts: Vec<Vec<Colour>> = match self.colours.is_empty() {
            true => (0..STARTS).map(|_| seeds(&samples, self.count, random)).collect(),
            false => vec![self.colours.clone()],
        };
        let spread = |colours: &Vec<Colour>| samples.iter().map(|sample| nearest(colours, sample).1).sum::<f32>();
        let settled = starts.into_iter().map(|colours| settle(colours, &samples));
        settled.min_by(|a, b| spread(a).total_cmp(&spread(b))).map(|colours| Self { count: self.count, colours })
    }
}

/// The index of the nearest colour, and its distance.
fn nearest(colours: &[Colour], sample: &Colour) -> (usize, f32) {
    let distances = colours.iter().map(|colour| colour.iter().zip(sample).map(|(a, b)| (a - b).abs()).sum::<f32>());
    distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 1.0))
}

/// Each seed is drawn in proportion to its squared distance from the earlier ones (Arthur and Vassilvitskii 2007).
fn seeds(samples: &[Colour], count: usize, random: &mut Random) -> Vec<Colour> {
    let mut colours = Vec::new();
    for _ in 0..count {
        let odds: Vec<f32> = samples.iter().map(|sample| nearest(&colours, sample).1.powi(2)).collect();
        let mut left = random.fraction() * odds.iter().sum::<f32>();
        let drawn = odds.iter().position(|odds| {
            left -= odds;
            left < 0.0
        });
        colours.push(samples[drawn.unwrap_or(0)]);
    }
    colours
}

/// Lloyd's iteration, with medians for means: they minimise the L1 distance, and blurred edges do not drag them.
fn settle(mut colours: Vec<Colour>, samples: &[Colour]) -> Vec<Colour> {
    for _ in 0..ITERATIONS {
        let mut clusters = vec![Vec::new(); colours.len()];
        samples.iter().for_each(|sample| clusters[nearest(&colours, sample).0].push(sample));
        for (colour, members) in colours.iter_mut().zip(&clusters).filter(|pair| !pair.1.is_empty()) {
            let values = |channel: usize| members.iter().map(|member| member[channel]).collect::<Vec<f32>>();
            *colour = std::array::from_fn(|channel| crate::image::quantile(&mut values(channel), 0.5));
        }
    }
    colours
}
