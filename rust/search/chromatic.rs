//! A kernel for each channel.
//!
//! Each channel is estimated alone, which leaves each with a shift of its own. So the kernels are then moved until
//! the channels' edges meet, and fitted again to edges that all channels share.

use crate::blur::Blur;
use crate::blur::kernel::{centred, identity, reframe};
use crate::data::Photo;
use crate::fft::Complex;
use crate::image::differences::magnitude;
use crate::image::filter::box_sum;
use crate::image::{Plane, Shape};
use crate::observe::pyramid::Pyramid;
use crate::runtime::{Progress, Result};
use crate::search::canvas::Canvas;
use crate::search::cleanup::Cleanup;
use crate::search::prediction::{Prediction, edge_weight};
use crate::search::{Estimate, Request};

/// The side of the patch on which the channels are brought together.
const SIDE: usize = 640;
const ITERATIONS: usize = 3;
/// Shorter gradients are not fitted to.
const SHORTEST: f32 = 0.03;

/// `one_kernel` is a method that finds one kernel. Unless one for each channel is asked for, that is all.
pub fn estimate(
    photo: &Photo,
    (noise, range): (f32, f32),
    one_kernel: impl Fn(&Photo, Request, Progress) -> Result<Estimate>,
    request: Request,
    progress: Progress,
) -> Result<Estimate> {
    let count = photo.channels.len();
    if !request.chromatic || count == 1 {
        return one_kernel(photo, request, progress);
    }
    let alone = |channel: usize| {
        let initial = request.initial.map(|all| std::slice::from_ref(&all[channel % all.len()]));
        one_kernel(&photo.channel(channel), Request { initial, ..request }, progress.nth(channel, count + 1))
    };
    let mut all: Vec<Estimate> = (0..count).map(alone).collect::<Result<_>>()?;
    if all.iter().all(|found| found.winner.is_err()) {
        return Ok(all.swap_remove(count / 2));
    }
    // A channel whose own kernel was refused starts from no blur.
    let winners = all.iter().map(|found| found.winner.as_ref().map(|own| centred(own.blur.kernels())));
    let kernels: Vec<Plane> = winners.flat_map(|own| own.unwrap_or(vec![identity((1, 1))])).collect();
    let side = |length: fn(&Plane) -> usize| kernels.iter().map(length).max().unwrap_or(1) + 4;
    let (window, bound) = ((side(|kernel| kernel.rows), side(|kernel| kernel.cols)), request.largest(photo.shape()));
    let window = (window.0.min((bound.0 - 1) | 1), window.1.min((bound.1 - 1) | 1));
    let mut kernels: Vec<Plane> = kernels.iter().map(|kernel| reframe(kernel, (0, 0), window)).collect();

    let pyramid = Pyramid::new(photo.clone(), noise, range);
    let weight = edge_weight(0.0, f32::INFINITY, pyramid.noise);
    let prediction = Prediction { weight, shock: false, shortest: SHORTEST, quality: request.quality };
    let patch = pyramid.best_patch(1.0, SIDE);
    let mut canvases: Vec<Canvas> = (0..count).map(|channel| Canvas::new(&patch, channel, window)).collect();
    for iteration in 0..=ITERATIONS {
        let mut edges = Vec::new();
        for (channel, canvas) in canvases.iter_mut().enumerate() {
            edges.push(prediction.run(canvas, &patch.channels[channel], &kernels[channel], progress)?.1);
        }
        let leader = &edges[count / 2];
        for (channel, (canvas, kernel)) in canvases.iter_mut().zip(&mut kernels).enumerate() {
            if iteration == 0 {
                *kernel = reframe(kernel, displacement(canvas, leader, &edges[channel], window), window);
            } else {
                let mut equations = canvas.equations(&borrowed(leader, &edges[channel]), window);
                equations.add_ridge(0.01 * equations.power());
                equations.descend(kernel, &Plane::new(window), 30, progress)?;
            }
            Cleanup { faint: 0.05, light: 0.02, speckles: false }.apply(kernel);
        }
        progress.nth(count, count + 1).report(iteration, ITERATIONS)?;
    }
    Ok(Estimate { snapshots: all.swap_remove(count / 2).snapshots, ..Estimate::of(Blur::Uniform(kernels)) })
}

/// The offset by which to reframe a channel's kernel so that its edges fall on the leader's.
fn displacement(canvas: &mut Canvas, leader: &[Plane; 2], own: &[Plane; 2], window: Shape) -> (isize, isize) {
    let fft = &mut canvas.solver.fft;
    let [leader, own] = [leader, own].map(|edges| fft.spectrum(&magnitude(edges)));
    let correlate = |line: usize, out: &mut [Complex]| {
        let pairs = leader.row(line).iter().zip(own.row(line));
        out.iter_mut().zip(pairs).for_each(|(out, (leader, own))| *out = leader * own.conj());
    };
    let reach = (window.0 / 4, window.1 / 4);
    let (y, x, _) =
        fft.inverse_around_zero(correlate, reach).indexed().max_by(|a, b| a.2.total_cmp(&b.2)).unwrap_or_default();
    (y as isize - reach.0 as isize, x as isize - reach.1 as isize)
}

/// The leader's edges, each with the height that the channel's own edges have around it.
fn borrowed(leader: &[Plane; 2], own: &[Plane; 2]) -> [Plane; 2] {
    let local = |a: &[Plane; 2], b: &[Plane; 2]| {
        let [down, across] = [0, 1].map(|axis| box_sum(&a[axis], (1, 1)).zip(&box_sum(&b[axis], (1, 1)), |a, b| a * b));
        box_sum(&down.zip(&across, |down, across| down + across), (2, 2))
    };
    let heights = local(leader, own).zip(&local(leader, leader), |shared, power| shared / (power + 1e-3));
    leader.each_ref().map(|plane| plane.zip(&heights, |edge, height| edge * height))
}
