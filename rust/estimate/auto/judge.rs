//! Whether the winning kernel should be used at all.

use rayon::prelude::*;

use super::Trial;
use crate::blur::Blur;
use crate::blur::kernel::identity;
use crate::estimate::Verdict;
use crate::estimate::pyramid::Pyramid;
use crate::image::{Interpolation, Plane, Rect};
use crate::runtime::{Progress, Result, tune};
use crate::spectral::{Evidence, Periodogram};

/// A spectrum with fewer values above the noise shows no picture to speak of.
const LEAST_DETAIL: f32 = 60.0;

/// Whether the kernel's fringes are plainly in the spectrum: deep ones need less support than shallow ones.
pub fn is_borne_out(evidence: Evidence) -> bool {
    let Evidence { support, gain, leak, error } = evidence;
    (leak < 0.018 && gain > 0.005 && support > 16.0)
        || (leak < tune("V_LEAK", 0.06) && gain > 0.012 && support > 40.0 && error < tune("V_ERR", 0.085))
}

/// Whether a part has strong detail that the kernel would have removed.
pub fn contradicts(evidence: Evidence) -> bool {
    evidence.error > tune("V_SHARP", 0.12)
}

pub fn is_sharp(spectrum: &Periodogram) -> bool {
    spectrum.detail() > LEAST_DETAIL && spectrum.sharpness() > tune("V_FINE", 0.2)
}

pub fn verdict(pyramid: &Pyramid, kernel: &Plane, side: usize, progress: Progress) -> Result<Verdict> {
    let side = side.max(5 * kernel.rows.max(kernel.cols));
    let sample = pyramid.best_part(1.0, side);
    let sparsity = |used: Plane| {
        Ok(Trial::new(&sample, &Blur::single(used), pyramid.noise, progress)?
            .sparsity((kernel.rows / 2, kernel.cols / 2)))
    };
    let (with, without): (Result<f32>, Result<f32>) =
        rayon::join(|| sparsity(kernel.clone()), || sparsity(identity((1, 1))));
    let sharpening = with? / without?;
    if tune("DEBUG", 0.0) > 0.0 {
        eprint!("ratio {sharpening:.3} spread {:.1} ", crate::blur::kernel::spread(kernel));
    }
    let mut spectrum = Periodogram::new(&sample.channels[0], pyramid.noise);
    let evidence = spectrum.evidence(kernel);

    // A sharp subject may stand anywhere before a defocused background.
    let (rows, cols) = pyramid.shape();
    let count = |length: usize, kernel: usize| (length / (4 * kernel).max(160)).clamp(1, 4);
    let cells: Vec<Rect> = Rect::of((rows, cols)).cells((count(rows, kernel.rows), count(cols, kernel.cols))).collect();
    let look = |cell: &Rect| {
        let part = cell.grown((cell.rows / 4, cell.cols / 4), (rows, cols)).middle((side, side));
        let mut spectrum = Periodogram::new(&pyramid.part(1.0, part, Interpolation::Area).channels[0], pyramid.noise);
        (spectrum.evidence(kernel), spectrum.sharpness())
    };
    let looks: Vec<(Evidence, f32)> = cells.par_iter().map(look).collect();
    let sharp_subject = evidence.gain < 0.1
        && looks.iter().any(|&(evidence, sharp)| sharp > tune("V_FINE", 0.25) && contradicts(evidence));
    if tune("DEBUG", 0.0) > 0.0 {
        eprintln!(
            "{:?} t{:.0} g{:.3} leak{:.3} err{:.3} detail{:.0} sharp{:.3} subject {} worst {:.3?}",
            kernel.shape(),
            evidence.support,
            evidence.gain,
            evidence.leak,
            evidence.error,
            spectrum.detail(),
            spectrum.sharpness(),
            sharp_subject,
            looks.iter().map(|l| (l.0.error, l.1)).fold((0.0, 0.0), |a: (f32, f32), b| if b.0 > a.0 { b } else { a })
        );
    }

    Ok(
        if tune("NOJUDGE", 0.0) > 0.0
            || (is_borne_out(evidence)
                && sharpening < 0.95
                && (sharpening > 0.52 || evidence.gain > 0.05)
                && evidence.gain > 0.04 * (spectrum.sharpness() - 0.2)
                && spectrum.sharpness() > 0.0
                && !sharp_subject)
        {
            Verdict::Restored
        } else if sharp_subject || is_sharp(&spectrum) {
            Verdict::AlreadySharp
        } else {
            Verdict::NoReliableBlur
        },
    )
}
