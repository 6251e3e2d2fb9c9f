import dataclasses
import io
import subprocess
import sys

import numpy as np
import pytest
from unblur import Assessment, KernelField, Trace, plot

pyplot = pytest.importorskip("matplotlib.pyplot")
pyplot.switch_backend("agg")

RANDOM = np.random.default_rng(0)
TRACE = Trace(
    sweeps=np.array([1.0, 2, 3]),
    energy=np.array([9.0, 5, 4]),
    acceptance=np.array([0.4, 0.2, 0.05]),
    step=np.array([0.02, 0.02, 0.01]),
    proposed=RANDOM.random((8, 9), np.float32),
    accepted=RANDOM.random((8, 9), np.float32) - 0.5,
    kernels=(RANDOM.random((3, 3), np.float32), RANDOM.random((5, 5, 3), np.float32)),
    images=(RANDOM.random((6, 6), np.float32), RANDOM.random((8, 9, 3), np.float32)),
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def pictures(figure):
    figure.savefig(io.BytesIO(), dpi=30)
    return [image.get_array() for panel in figure.axes for image in panel.images]


def test_convergence_draws_each_history_against_the_sweeps():
    panels = plot.convergence(TRACE).axes
    for panel, values in zip(panels, (TRACE.energy, TRACE.acceptance, TRACE.step), strict=True):
        np.testing.assert_array_equal(panel.lines[0].get_data(), (TRACE.sweeps, values))


def test_scales_draws_images_above_kernels():
    expected = [*TRACE.images, *(kernel / kernel.max() for kernel in TRACE.kernels)]
    for drawn, values in zip(pictures(plot.scales(TRACE)), expected, strict=True):
        np.testing.assert_allclose(drawn, values)


def test_samples_draws_both_maps():
    np.testing.assert_array_equal(pictures(plot.samples(TRACE)), (TRACE.proposed, TRACE.accepted))


@pytest.mark.parametrize(("shape", "drawn"), [((3, 5), (3, 5)), ((3, 5, 3), (3, 5, 3)), ((3, 5, 2), (3, 10))])
def test_a_kernel_is_drawn_with_every_channel(shape, drawn):
    assert pictures(plot.kernel(np.ones(shape)))[0].shape == drawn


def test_a_field_is_drawn_as_it_lies_in_the_frame():
    kernels = RANDOM.random((2, 3, 4, 5))
    (mosaic,) = pictures(plot.kernel(KernelField(kernels)))
    np.testing.assert_allclose(mosaic[:4, -5:], kernels[0, 2] / kernels[0, 2].max())


@pytest.mark.parametrize("draw", [plot.convergence, plot.scales, plot.samples])
def test_a_missing_trace_says_how_to_get_one(draw):
    with pytest.raises(ValueError, match="trace=True"):
        draw(None)
    with pytest.raises(TypeError, match=r"result\.trace"):
        draw(np.ones(3))


def test_scales_needs_a_blind_run():
    with pytest.raises(ValueError, match="no kernel was estimated"):
        plot.scales(dataclasses.replace(TRACE, kernels=(), images=()))


def test_without_matplotlib_only_drawing_fails():
    code = "import sys; sys.modules['matplotlib'] = None; import unblur.plot; unblur.plot.kernel([[1]])"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install matplotlib" in run.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("draw", "what", "count"),
    [(plot.convergence, TRACE, 3), (plot.scales, TRACE, 4), (plot.samples, TRACE, 2), (plot.kernel, [[1, 2]], 1)],
)
def test_each_plot_draws_on_given_axes(draw, what, count):
    figure, axes = pyplot.subplots(count)
    assert draw(what, ax=axes) is figure
    assert all(panel.has_data() for panel in np.ravel(axes))
    assert len(pyplot.get_fignums()) == 1
    with pytest.raises(ValueError, match=f"ax must hold {count} axes"):
        draw(what, ax=pyplot.subplots(5)[1])


def test_convergence_compares_traces():
    other = dataclasses.replace(TRACE, energy=TRACE.energy / 2)
    for traces, names in (([TRACE, other], ["1", "2"]), ({"TV": TRACE, "sparse": other}, ["TV", "sparse"])):
        plot.convergence(traces, ax=(panel := pyplot.subplots()[1]))
        np.testing.assert_array_equal([line.get_ydata() for line in panel.lines], [TRACE.energy, other.energy])
        assert [text.get_text() for text in panel.get_legend().texts] == names


def test_the_blur_map_is_blank_where_nothing_can_be_told():
    lengths = np.array([[0, 25], [np.nan, 3]], np.float32)
    figure = plot.blur_map(Assessment(verdict="restored", blur_size=25.0, candidates=(), map=lengths))
    shown = figure.axes[0].images[0]
    assert shown.get_clim() == (0, 25)
    assert shown.get_array().mask.tolist() == [[False, False], [True, False]]
    with pytest.raises(TypeError, match="what assess returns"):
        plot.blur_map(lengths)
