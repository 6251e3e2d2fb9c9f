use super::convolution::{Convolution, Geometry};
use super::product::Ending;
use super::weights::Tensor;
use super::winograd::Winograd;
use super::{Features, LEAK};
use crate::image::testing::random_plane;
use crate::image::{Plane, Rect};

const RECTIFIED: Ending = Ending { sigmoid: false, multiplies: false, rectifies: true };

/// `weight` has a row for each output.
fn convolution(weight: &Plane, bias: &[f32], side: usize, stride: usize) -> Convolution {
    let inputs = weight.cols / (side * side);
    let weight = Tensor { shape: vec![bias.len(), inputs, side, side], values: weight.data.clone() };
    let bias = Tensor { shape: vec![bias.len()], values: bias.to_vec() };
    Convolution::new(&[weight, bias], Geometry { stride, growth: 1, inputs, film: None })
}

#[test]
fn a_convolution_is_the_plain_sum_over_its_window() {
    for (side, stride, inputs, outputs) in [(3, 1, 5, 4), (4, 2, 3, 24), (2, 2, 8, 40), (1, 1, 7, 16), (3, 1, 4, 80)] {
        let planes: Vec<Plane> = (0..inputs).map(|seed| random_plane((6, 14), seed as u64)).collect();
        let weight = random_plane((outputs, inputs * side * side), 9).map(|value| value - 0.5);
        let bias = random_plane((1, outputs), 10).data;
        let input = Features::of(&planes.iter().collect::<Vec<_>>(), (1, 1), true);
        let layer = convolution(&weight, &bias, side, stride);
        let [out, narrow] = [true, false].map(|widest| layer.run(widest, &input, None, RECTIFIED));
        assert_eq!(narrow.values, out.values);
        let at = |pixel: usize, tap: usize| (pixel * stride + tap) as isize - isize::from(side > stride);
        for ((y, x), output) in Rect::of(out.shape).places().flat_map(|place| (0..outputs).map(move |o| (place, o))) {
            let term = |(index, weight): (usize, &f32)| {
                weight * planes[index / (side * side)].clamped(at(y, index / side % side), at(x, index % side))
            };
            let sum = bias[output] + weight.row(output).iter().enumerate().map(term).sum::<f32>();
            let expected = if sum < 0.0 { LEAK * sum } else { sum };
            assert!((out.row(y)[x * out.depth + output] - expected).abs() < 1e-4);
        }
    }
}

#[test]
fn minimal_filtering_agrees_with_the_plain_convolution() {
    for (shape, inputs, outputs) in [((1, 1), 8, 4), ((7, 14), 16, 24), ((30, 9), 32, 48), ((5, 131), 24, 80)] {
        let planes: Vec<Plane> = (0..inputs).map(|seed| random_plane(shape, seed as u64)).collect();
        let weight = random_plane((outputs, inputs * 9), 9).map(|value| value - 0.5);
        let (bias, input) = (random_plane((1, outputs), 10).data, Features::of(&Vec::from_iter(&planes), (1, 1), true));
        let plain = convolution(&weight, &bias, 3, 1);
        let (minimal, base) = (Winograd::new(&plain).unwrap(), plain.run(true, &input, None, RECTIFIED));
        let expected = plain.run(true, &input, Some(base.clone()), RECTIFIED);
        let [wide, narrow] = [true, false].map(|widest| minimal.run(widest, &input, Some(base.clone()), RECTIFIED));
        assert_eq!(narrow.values, wide.values);
        assert!(wide.values.zip(&expected.values, |a, b| (a - b).abs()).max() < 2e-4);
    }
}
