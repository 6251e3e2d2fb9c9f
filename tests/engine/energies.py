"""Whole energies in plain NumPy and float64, written from the formulas. They share no code with the engine."""

from itertools import combinations, product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import convolve2d


def shifted(image, down, across):
    """The neighbour of every pixel of a (rows, columns, channels) image, with the edge repeated."""
    rows = np.clip(np.arange(image.shape[0]) + down, 0, image.shape[0] - 1)
    columns = np.clip(np.arange(image.shape[1]) + across, 0, image.shape[1] - 1)
    return image[rows][:, columns]


def gradient(image):
    return np.array([shifted(image, 1, 0) - image, shifted(image, 0, 1) - image])


def curvature(image):
    """∂yy, ∂xy twice, and ∂xx."""
    mixed = shifted(image, 1, 1) - shifted(image, 1, 0) - shifted(image, 0, 1) + image
    down = shifted(image, 1, 0) - 2 * image + shifted(image, -1, 0)
    across = shifted(image, 0, 1) - 2 * image + shifted(image, 0, -1)
    return np.array([down, mixed, mixed, across])


def neighbour_differences(image):
    return np.array([shifted(image, *offset) - image for offset in ((-1, 0), (1, 0), (0, -1), (0, 1))])


def cross_channel(image, p, pairs=(1, 1, 1)):
    slopes = gradient(image)
    terms = (
        image[..., i] * slopes[..., j] - image[..., j] * slopes[..., i]
        for i, j in combinations(range(image.shape[2]), 2)
    )
    return sum(factor * np.sum(abs(term) ** p) for factor, term in zip(pairs, terms, strict=False))


def gamma_differences(image, gamma):
    encoded = np.sign(image) * abs(image) ** (1 / gamma)
    return sum(abs(shifted(encoded, *offset) - encoded).sum() for offset in product((-1, 0, 1), repeat=2))


def kernel_continuity(kernel):
    differences = neighbour_differences(kernel)
    return np.sum(np.sum(0.25 * differences / (1 + (differences / 0.01) ** 2), axis=0) ** 2)


def palette(image, colors):
    return np.min([abs(image - np.array(color)[: image.shape[2]]).sum(axis=2) for color in colors], axis=0).sum()


def custom(image, energy, radius):
    padded = np.pad(image, ((radius, radius), (radius, radius), (0, 0)), "edge")
    shape = (2 * radius + 1, 2 * radius + 1, image.shape[2])
    return energy(sliding_window_view(padded, shape).reshape(-1, *shape)).sum()


# For each prior's name, its unweighted energy, given an image and the prior's parameters.
PRIORS = {
    "TotalVariation": lambda image, isotropic: np.linalg.norm(gradient(image), 2 if isotropic else 1, axis=0).sum(),
    "ColorTotalVariation": lambda image: np.sqrt((gradient(image) ** 2).sum(axis=(0, 3))).sum(),
    "SparseDerivatives": lambda image, p: (abs(gradient(image)) ** p).sum(),
    "SparseGradient": lambda image, p: (np.hypot(*gradient(image)) ** p).sum(),
    "SparseSecondDerivatives": lambda image, p: (abs(curvature(image)) ** p).sum(),
    "Hessian": lambda image: np.sqrt((curvature(image) ** 2).sum(axis=(0, 3))).sum(),
    "CrossChannel": cross_channel,
    "GammaDifferences": gamma_differences,
    "Palette": palette,
    "KernelSmoothness": lambda kernel: (neighbour_differences(kernel).sum(axis=0) ** 2).sum(),
    "KernelSparsity": lambda kernel, p: (abs(kernel[kernel != 0]) ** p).sum(),
    "KernelContinuity": kernel_continuity,
    "Custom": custom,
}


def blurred(scene, kernels, varying):
    """The photo of a scene. `kernels` is a field's (rows, columns, h, w), or else (1, channels or 1, h, w)."""

    def through(kernel, channel):
        return convolve2d(scene[..., channel], kernel, "valid")

    channels = range(scene.shape[2])
    if not varying:
        return np.dstack([through(kernels[0, channel % kernels.shape[1]], channel) for channel in channels])
    photo = 0
    for node in np.ndindex(kernels.shape[:2]):
        own = np.dstack([through(kernels[node], channel) for channel in channels])
        down, across = (
            np.interp(np.linspace(0, count - 1, length), np.arange(count), np.eye(count)[index])
            for index, count, length in zip(node, kernels.shape, own.shape, strict=False)
        )
        photo = photo + np.outer(down, across)[..., None] * own
    return photo


def data(predicted, photo, *, noise=None, mask=None, saturation=True):
    """The sum of the losses, for the options of `deconvolve`. A custom loss is given as its NumPy function."""
    if saturation:
        predicted = np.where(photo >= 1, np.minimum(predicted, photo), predicted)
    losses = (predicted - photo) ** 2
    if callable(noise):
        losses = noise(predicted, photo)
    elif isinstance(noise, np.ndarray):
        levels, seen = np.broadcast_arrays(np.atleast_3d(noise), True if mask is None else mask)
        losses = losses * (np.median(levels[seen]) / levels) ** 2
    elif hasattr(noise, "sigma"):
        size, corner = np.abs(predicted - photo), 1.345 * noise.sigma
        losses = np.where(size <= corner, losses, 2 * corner * size - corner**2)
    elif noise is not None:
        counts = (np.maximum(noise.peak * light + 3 / 8 + noise.read_noise**2, 0) for light in (predicted, photo))
        losses = np.subtract(*(2 * np.sqrt(count / (2 * noise.peak)) for count in counts)) ** 2
    return np.sum(losses, where=True if mask is None else mask)


def kernel_data(kernel, sharp, photo):
    """|kernel * ∇sharp − ∇photo|², for images that are zero all round."""
    pairs = zip(gradient(sharp), gradient(photo), strict=True)
    return sum(np.sum((convolve2d(edges, kernel, "same") - seen) ** 2) for edges, seen in pairs)
