use super::winograd::Winograd;
use super::{Convolution, Features, LEAK};
use crate::image::testing::random_plane;
use crate::image::{Plane, Rect};

#[test]
fn a_convolution_is_the_plain_sum_over_its_window() {
    for (side, stride, inputs, outputs) in [(3, 1, 5, 4), (4, 2, 3, 24), (2, 2, 8, 40), (1, 1, 7, 16), (3, 1, 4, 80)] {
        let planes: Vec<Plane> = (0..inputs).map(|seed| random_plane((6, 14), seed as u64)).collect();
        let weight = random_plane((outputs, inputs * side * side), 9).map(|value| value - 0.5);
        let bias = random_plane((1, outputs), 10).data;
        let input = Features::of(&planes.iter().collect::<Vec<_>>(), (6, 14));
        let layer = Convolution::new(&weight.data, bias.clone(), side, stride);
        let out = layer.run(&input, true);
        let mut narrow = Features::new(out.shape, out.depth);
        layer.add_with(false, &input, &mut narrow, true);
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
        let weight = random_plane((outputs, inputs * 9), 9).map(|value| value - 0.5).data;
        let (bias, input) = (random_plane((1, outputs), 10).data, Features::of(&Vec::from_iter(&planes), shape));
        let (plain, minimal) = (Convolution::new(&weight, bias.clone(), 3, 1), Winograd::new(&weight, bias));
        let [mut expected, mut wide, mut narrow] = [(); 3].map(|()| plain.run(&input, false));
        plain.add(&input, &mut expected, true);
        minimal.add(true, &input, &mut wide, true);
        minimal.add(false, &input, &mut narrow, true);
        assert_eq!(narrow.values, wide.values);
        assert!(wide.values.zip(&expected.values, |a, b| (a - b).abs()).max() < 2e-4);
    }
}
