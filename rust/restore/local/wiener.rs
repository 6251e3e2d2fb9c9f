//! How the local restorer is told of a kernel: by what two Wiener filters would add to the photo.

use std::f32::consts::TAU;

use crate::blur::kernel::centroid;
use crate::fft::{Complex, Fft, Spectrum, update_line};
use crate::image::{Plane, grey};
use crate::observe::Curve;

/// For each colour's light, and for the grey codes: the weights of the squared gradient and of the squared change. The
/// second keeps the ringing of another layer's edges from running far.
const SMOOTH: (f32, f32) = (0.01, 0.02);
const SHARP: (f32, f32) = (0.002, 0.002);
/// Beyond its edge, the photo is mirrored and fades to its mean over so many pixels.
const FADE: usize = 32;

/// A plane for each colour, and a sharper one of grey.
pub fn changes(colours: &[Plane], kernel: &Plane) -> Vec<Plane> {
    let shape = colours[0].shape();
    let padded = (shape.0 + 2 * FADE, shape.1 + 2 * FADE);
    let mut fft = Fft::at_least(padded);
    let (transfer, roughness, middle, (rows, cols)) =
        (fft.transfer(kernel), fft.laplacian(), centroid(kernel), fft.shape());
    let filter = |(gradient, change): (f32, f32)| {
        Spectrum::from_fn(transfer.shape(), |line, at| {
            // About the kernel's centre of mass, so that nothing moves.
            let down = if 2 * at < rows { at as f32 } else { at as f32 - rows as f32 } / rows as f32;
            let phase = TAU * (down * middle.0 + line as f32 / cols as f32 * middle.1);
            let response = transfer[(line, at)] * Complex::cis(phase);
            (response.conj() - response.norm_sqr()) / (response.norm_sqr() + gradient * roughness[(line, at)] + change)
        })
    };
    let fade = |at: usize, length: usize| ((at.min(length - 1 - at) as f32 + 0.5) / FADE as f32).min(1.0);
    let mut filtered = |plane: &Plane, filter: &Spectrum| {
        let (mean, mut own) = (plane.mean(), plane.window_mirrored((-(FADE as isize), -(FADE as isize)), padded));
        own.update_rows(|y, row| {
            row.iter_mut()
                .enumerate()
                .for_each(|(x, own)| *own = (*own - mean) * fade(y, padded.0) * fade(x, padded.1));
        });
        fft.filter(&mut own, |line, out| update_line(out, filter.row(line), |own, gain| own * gain));
        own.window((FADE as isize, FADE as isize), shape)
    };
    let (smooth, black) = (filter(SMOOTH), Curve::Gamma.light(0.0));
    let colour = |codes: &Plane| {
        let light = codes.map(|code| Curve::Gamma.light(code));
        let restored =
            light.zip(&filtered(&light, &smooth), |own, change| Curve::Gamma.code((own + change).max(black)));
        restored.zip(codes, |after, before| after - before)
    };
    let mut changes: Vec<Plane> = colours.iter().map(colour).collect();
    changes.push(filtered(&grey(colours), &filter(SHARP)));
    changes
}
