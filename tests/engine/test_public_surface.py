"""What is public must keep working for good, so a change to it has to be made here as well."""

import inspect

import unblur
import unblur.dask

SEARCH = "kernel_size=None, method='auto', region=None, initial_kernel=None, chromatic=False, varying=None"
SEARCH += ", kernel_priors=None"
DATA = "noise=None, channel_axis=None, alpha=True, mask=None, white_level=None, saturation=True"
RUN = "seed=0, threads=None, progress=None, trace=False"
BATCH = "recursive=False, format=None, compression=None"
WALK = "warm_start=True, sweeps=None, initial_image=None, nonnegative=None, background=None"
MODEL = "priors=None, schedule=None, quality='balanced'"

SURFACE = {
    "Assessment": "(*, verdict, blur_size, candidates, map=<factory>)",
    "Candidate": "(*, kernel, kind, gain)",
    "CustomLoss": "(loss)",
    "Huber": "(sigma)",
    "Schedule": "(*, turns=None, image_sweeps=None, kernel_sweeps=None, image_step=None, kernel_step=None, "
    "acceptance=None, shrink=None, tolerance=None, first_weights=None, weight_factors=None, weight_limits=None)",
    "KernelField": "(kernels)",
    "Poisson": "(peak, read_noise=0.0)",
    "Result": "(*, image, kernel, field=None, noise, verdict, gamma=None, is_local=False, trace=None)",
    "Trace": "(*, sweeps, energy, acceptance, step, proposed, accepted, kernels, images)",
    "load_kernel": "(path)",
    "read": "(path)",
    "save_kernel": "(path, kernel, *, overwrite=False)",
    "write": "(path, image, *, like=None, compression=None, overwrite=False)",
    "priors.ColorTotalVariation": "(weight)",
    "priors.CrossChannel": "(weight, p=1, pairs=(1, 1, 1))",
    "priors.Custom": "(weight, energy, radius=1)",
    "priors.GammaDifferences": "(weight, gamma=2)",
    "priors.KernelContinuity": "(weight)",
    "priors.KernelSmoothness": "(weight)",
    "priors.KernelSparsity": "(weight, p=0.8)",
    "priors.Palette": "(weight, colors=5)",
    "priors.SparseDerivatives": "(weight, p=0.8)",
    "priors.SparseGradient": "(weight, p=0.8)",
    "priors.SparseSecondDerivatives": "(weight, p=1)",
    "priors.TotalVariation": "(weight, isotropic=True)",
    "kernels.disk": "(radius)",
    "kernels.gaussian": "(sigma)",
    "kernels.line": "(length, angle=0.0)",
    "kernels.roll": "(shape, angle, *, center=None)",
    "simulate.add_gaussian_noise": "(image, sigma, *, seed=0)",
    "simulate.add_poisson_noise": "(image, peak, *, read_noise=0.0, seed=0)",
    "simulate.blur": "(image, kernel)",
    "simulate.clip": "(image, *, white_level=1.0)",
    "simulate.shake": "(image, size, *, roll=0.0, seed=0)",
    "simulate.shake_kernel": "(size, *, seed=0)",
    "metrics.aligned_psnr": "(image, truth, *, border=15, max_shift=10)",
    "metrics.error_ratio": "(image, reference, truth, *, border=15, max_shift=10)",
    "plot.blur_map": "(assessment, *, ax=None)",
    "plot.convergence": "(trace, *, ax=None)",
    "plot.kernel": "(kernel, *, ax=None)",
    "plot.samples": "(trace, *, ax=None)",
    "plot.scales": "(trace, *, ax=None)",
    "dask.deblur_files": f"(paths, output=None, *, {BATCH}, overwrite=False, check=False, **options)",
    "dask.deconvolve": "(image, kernel, **options)",
    "deblur": f"(image, *, where=None, {SEARCH}, {MODEL}, strength=1.0, {DATA}, gamma='auto', {RUN})",
    "assess": f"(image, *, where=None, {SEARCH}, {MODEL}, {DATA}, gamma='auto', {RUN})",
    "estimate_kernel": f"(image, *, {SEARCH}, {MODEL}, {DATA}, gamma='auto', {RUN})",
    "deconvolve": f"(image, kernel, *, where=None, {MODEL}, strength=1.0, {DATA}, gamma=None, {WALK}, {RUN})",
}


def bare_signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters]))


def members(module, prefix=""):
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.ismodule(member):
            yield from members(member, f"{name}.")
        elif name != "__version__":
            yield prefix + name, bare_signature(member)


def test_the_public_names_and_signatures():
    assert dict([*members(unblur), *members(unblur.dask, "dask.")]) == SURFACE
    assert [name for name in dir(unblur.KernelField) if not name.startswith("_")] == ["at", "kernels"]
    assert bare_signature(unblur.KernelField.at) == "(self, down, across)"
    assert isinstance(unblur.__version__, str)
