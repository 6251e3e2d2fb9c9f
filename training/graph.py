"""A network's layers as the list of steps that `rust/net/graph.rs` runs, traced by `torch.fx`.

The engine has the convolutions of `CONVOLUTIONS`; `modulated` and `torch.sigmoid`, straight after one; `rectified` and
`box_means`; the sum and the product of two tensors of one shape; and `pixel_shuffle(output, 2)`. It refuses the rest.

Each argument without a default is an input, or a sequence of inputs, except for two names. `film` is what `modulated`
takes. `memory` is the tuple that the last run gave as its last result: a convolution of it is added to something, and
a first run leaves that out.
"""

import inspect
import json
import operator
from dataclasses import asdict, dataclass, field

import torch
from torch import fx, nn
from torch.nn import functional

from .networks import LEAK, Stem, box_means, modulated

# By type, side, stride and padding.
CONVOLUTIONS = {
    (nn.Conv2d, 1, 1, 0),
    (nn.Conv2d, 3, 1, 1),
    (nn.Conv2d, 2, 2, 0),
    (nn.Conv2d, 4, 2, 1),
    (nn.ConvTranspose2d, 2, 2, 0),
    (Stem, 4, 2, 0),
}
# The engine pads a convolution's outputs with zeros to a multiple of this.
LANES = 8
# Methods that change no value.
CASTS = ("float", "contiguous", "to")


@dataclass
class Step:
    """`layer(source)` or its sigmoid, added to `base` or multiplying it, and then rectified."""

    name: str
    source: str
    layer: str | dict = "Identity"
    base: str | None = None
    sigmoid: bool = False
    multiplies: bool = False
    rectifies: bool = False
    frees: list[str] = field(default_factory=list)


class _Call(nn.Module):
    """Looks its arguments up by name, so that the tracer leaves those with defaults alone."""

    def __init__(self, model: nn.Module, name: str) -> None:
        super().__init__()
        self.model, self.path, called = model, operator.attrgetter(name), operator.attrgetter(name)(model)
        parameters = inspect.signature(called.forward if isinstance(called, nn.Module) else called).parameters
        self.arguments = [name for name, own in parameters.items() if own.default is own.empty]

    def forward(self, given: dict) -> object:
        return self.path(self.model)(*(given[name] for name in self.arguments))


class _Tracer(fx.Tracer):
    def is_leaf_module(self, module: nn.Module, _: str) -> bool:
        return type(module) in {kind for kind, *_ in CONVOLUTIONS}


def _nodes(call: _Call) -> tuple[list[fx.Node], dict[str, tuple], list[fx.Node]]:
    """The nodes that compute, without casts; the argument and index that each input stands for; and the results."""
    graph, paths = fx.GraphModule(call, _Tracer().trace(call)).graph, {}
    graph.eliminate_dead_code()
    for node in list(graph.nodes):
        if node.op == "placeholder":
            paths[node] = ()
        elif node.op == "call_method" and node.target in CASTS:
            node.replace_all_uses_with(node.args[0])
            graph.erase_node(node)
        elif node.target is operator.getitem and node.args[0] in paths and isinstance(node.args[1], int | str):
            paths[node] = (*paths[node.args[0]], node.args[1])
            node.replace_all_uses_with(next(first for first in paths if paths[first] == paths[node]))
    *nodes, end = (node for node in graph.nodes if node not in paths)
    inputs = {node.name: path for node, path in paths.items() if any(user not in paths for user in node.users)}
    results = end.args[0] if isinstance(end.args[0], tuple | list) else [end.args[0]]
    return nodes, inputs, list(results)


def _convolution(name: str, module: nn.Module) -> dict:
    sizes = {(type(module), *own) for own in zip(module.kernel_size, module.stride, module.padding, strict=False)}
    is_plain = (module.groups, module.dilation, module.output_padding) == (1, (1, 1), (0, 0))
    if len(sizes) > 1 or sizes - CONVOLUTIONS or not is_plain or module.padding_mode != "zeros" or module.bias is None:
        raise ValueError(f"the engine cannot run {name}, which is {module}")
    stride, growth = (1, 2) if module.transposed else (module.stride[0], 1)
    return {"Convolution": [name, {"stride": stride, "growth": growth, "inputs": module.in_channels, "film": None}]}


def _geometry(step: Step) -> dict | None:
    return step.layer["Convolution"][1] if "Convolution" in step.layer else None


def _steps(model: nn.Module, nodes: list[fx.Node], recalled: list[str]) -> list[Step]:
    """A convolution takes in the FiLM, the sigmoid, the sum or product, and the rectifier that alone use its result."""
    steps: dict[str, Step] = {}

    def alone(node: fx.Node) -> Step | None:
        step = steps.get(node.name) if len(node.users) == 1 else None
        return step if step and not step.rectifies and "BoxMeans" not in step.layer else None

    def bare_convolution(node: fx.Node) -> Step | None:
        return step if (step := alone(node)) and _geometry(step) and not step.base else None

    def joined(node: fx.Node) -> Step:
        """In the place of an operand that is not needed again, if there is one."""
        ways = [(own, base) for own, base in (node.args[::-1], node.args) if max(base.users) is node]
        fused = [(own, base) for own, base in ways if bare_convolution(own) and own is not base]
        own, base = (fused or ways or [node.args])[0]
        step = steps.pop(own.name) if fused else Step("", own.name)
        step.base, step.multiplies = base.name, node.target is operator.mul
        return step

    for node in nodes:
        first, *others = node.args or [None]
        if node.op == "call_module":
            name = node.target.removeprefix("model.")
            step = Step("", first.name, _convolution(name, model.get_submodule(name)))
        elif node.target is functional.leaky_relu and node.kwargs["negative_slope"] == LEAK:
            is_fused = alone(first) and steps[first.name].source not in recalled
            step = steps.pop(first.name) if is_fused else Step("", first.name)
            step.rectifies = True
        elif node.target in (operator.add, operator.mul) and all(isinstance(own, fx.Node) for own in node.args):
            step = joined(node)
        elif node.target is modulated and first.op == "call_module" and alone(first):
            step = steps.pop(first.name)
            _geometry(step)["film"] = others[1]
        elif node.target is torch.sigmoid and first.op == "call_module" and alone(first):
            step = steps.pop(first.name)
            step.sigmoid = True
        elif node.target is box_means:
            step = Step("", first.name, {"BoxMeans": others[0]})
        elif _is_shuffle(node) and all(user.op == "output" for user in node.users):
            continue
        else:
            raise ValueError(f"the engine cannot run {node.format_node()}")
        step.name, steps[node.name] = node.name, step
    return list(steps.values())


def _is_shuffle(node: fx.Node) -> bool:
    return node.target is functional.pixel_shuffle and node.args[1:] == (2,)


def _octaves(steps: list[Step], first: str) -> dict[str, int]:
    """How often each tensor's sides have been halved, against those of the first input."""
    links = [(step.name, step.base, 0) for step in steps if step.base]
    for step in steps:
        geometry = _geometry(step)
        links.append((step.source, step.name, geometry["stride"] - geometry["growth"] if geometry else 0))
    links, octaves = links + [(end, start, -change) for start, end, change in links], {first: 0}
    while found := {end: octaves[own] + change for own, end, change in links if own in octaves and end not in octaves}:
        octaves |= found
    return octaves


def traced(model: nn.Module, name: str) -> str:
    """Of the model's method or submodule of this name, as JSON."""
    call = _Call(model, name)
    nodes, paths, results = _nodes(call)
    given = sorted(paths, key=lambda own: (call.arguments.index(paths[own][0]), paths[own][1:]))
    inputs = [own for own in given if paths[own][0] not in ("film", "memory")]
    recalled = [own for own in given if paths[own][0] == "memory"]
    kept = [node.name for node in results.pop()] if recalled else []
    # A U-Net returns its memory even if it will not be given it again.
    results = [(own.args[0].name, 2) if _is_shuffle(own) else (own.name, 1) for own in results if type(own) is fx.Node]
    steps = _steps(model, nodes, recalled)
    octaves, widths, work = _octaves(steps, inputs[0]), {}, 0.0
    # An input that only convolutions read needs no zeros.
    packed = set(inputs) - {step.base for step in steps} - {step.source for step in steps if not _geometry(step)}
    repeated, needed = set(), {*kept, *(own for own, _ in results)}
    for step in steps:
        widths[step.name] = widths.get(step.source) or widths.get(step.base)
        if geometry := _geometry(step):
            module = model.get_submodule(step.layer["Convolution"][0])
            geometry["inputs"] += 0 if step.source in packed else -module.in_channels % LANES
            widths[step.name] = module.out_channels
            repeated |= {step.source} if isinstance(module, Stem) else set()
            if step.source not in recalled:
                work += module.weight.numel() / 4 ** max(octaves[step.name], octaves[step.source])
    if any(own not in inputs or sum(own in (step.source, step.base) for step in steps) > 1 for own in repeated):
        raise ValueError("the engine can run a Stem only on an input that nothing else reads")
    for step in reversed(steps):
        step.frees = sorted({step.source, step.base or step.source} - needed)
        needed.update(step.frees)

    def described(own: str) -> dict:
        multiples = [2 ** (max(octaves.values()) - octaves[own]), 1 if own in packed else LANES]
        return {"name": own, "multiples": multiples, "repeats": own in repeated}

    outputs = [{"name": own, "planes": widths[own] // growth**2, "growth": growth} for own, growth in results]
    graph = {"inputs": list(map(described, inputs)), "steps": list(map(asdict, steps)), "outputs": outputs}
    return json.dumps(graph | {"recalled": recalled, "kept": kept, "work": round(work)}, separators=(",", ":"))
