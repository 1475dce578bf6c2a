"""The network and its rounds in PyTorch, with gradients. Its twin in the package is network/layers.py."""

from itertools import pairwise

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from xbaseline.kernels.varying import solve
from xbaseline.methods.automatic.network import outputs
from xbaseline.methods.automatic.network.binning import BINS
from xbaseline.methods.automatic.network.inputs import Round, first_round, view_of

WIDTHS = (16, 48, 80, 128)
INPUTS = 29


class Whittaker(torch.autograd.Function):
    @staticmethod
    def forward(context, y, weights, lam):
        y, weights, lam = (each.detach().numpy().astype(float) for each in (y, weights, lam))
        z = solve(weights, lam, weights * y)
        context.arrays = y, weights, lam, z
        return torch.from_numpy(z).float()

    @staticmethod
    def backward(context, gradient):
        y, weights, lam, z = context.arrays
        u = solve(weights, lam, gradient.numpy())
        of_lam = np.pad(-np.diff(u, 2) * np.diff(z, 2), ((0, 0), (1, 1)))
        return tuple(torch.from_numpy(each).float() for each in (u * weights, u * (y - z), of_lam))


class Convolution(nn.Module):
    """On [spectrum, place, channel]."""

    def __init__(self, before, after, taps=1, stride=1, size=1.0):
        super().__init__()
        self.taps, self.stride = taps, stride
        self.weight = nn.Parameter(torch.randn(after, taps * before) * size / (taps * before) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(after))

    def forward(self, v):
        weight, bias = self.weight.to(v.dtype), self.bias.to(v.dtype)
        if self.taps == 1:
            return functional.linear(v, weight, bias)
        weight = weight.view(len(weight), 1, self.taps, -1).permute(0, 3, 1, 2)
        margin = (0, (self.taps - self.stride) // 2)
        out = functional.conv2d(v[:, None].permute(0, 3, 1, 2), weight, bias, (1, self.stride), margin)
        return out.permute(0, 2, 3, 1).squeeze(1)


class Block(nn.Module):
    def __init__(self, width, taps=3):
        super().__init__()
        self.first, self.second = Convolution(width, width, taps), Convolution(width, width, 3, size=0.3)

    def forward(self, v):
        return v + self.second(functional.silu(self.first(v)))


class Network(nn.Module):
    """A U-Net. The path between its levels is linear: with activations on it, the coarse levels die out."""

    def __init__(self):
        super().__init__()
        pairs = list(pairwise(WIDTHS))
        self.enter = Convolution(INPUTS + outputs.MEMORY, WIDTHS[0], 3)
        self.down = nn.ModuleList(Convolution(a, b, 8, 4) for a, b in pairs)
        self.before = nn.ModuleList(Block(width) for width in WIDTHS[1:])
        self.whole = Convolution(WIDTHS[-1], WIDTHS[-1], size=0.5)
        self.up = nn.ModuleList(Convolution(b, 4 * a, size=0.5) for a, b in pairs)
        self.after = nn.ModuleList(Block(width, 5) for width in WIDTHS[:-1])
        self.leave = Convolution(WIDTHS[0], len(outputs.Outputs._fields), size=0.0)

    def forward(self, channels):
        levels = [self.enter(channels)]
        v = functional.silu(levels[0])
        for down, block in zip(self.down, self.before, strict=True):
            levels.append(v := block(down(v)))
        levels.pop()
        v = v + self.whole(functional.silu(v).mean(1, keepdim=True))
        for up, block in zip(self.up[::-1], self.after[::-1], strict=True):
            v = block(levels[-1] + up(v).reshape(levels.pop().shape))
        return self.leave(v)


def as_tensors(parts):
    tensors = map(torch.from_numpy, parts)
    return type(parts)(*(each.float() if each.is_floating_point() else each for each in tensors))


def _tamed(gradient):
    """A few spectra have gradients hundreds of times the others', which would drown the batch."""
    sizes = gradient.float().flatten(1).norm(dim=1) + 1e-20
    return gradient * (25 * sizes.median() / sizes).clamp(max=1).to(gradient.dtype)[:, None, None]


def run(network, problem, components, scoring_rows, dtype=torch.float32):
    """Each round's baseline; then the last's half widths, logits of artefacts, and smoother for others."""
    fit, tensors = first_round(problem), as_tensors(problem)
    memory, baselines = torch.zeros(len(problem.y), BINS, outputs.MEMORY, dtype=dtype), []
    for number in range(outputs.ROUNDS):
        curves = (fit.smooth + fit.ripple) * problem.span + problem.low
        mixtures = (scoring_rows @ curves[:, None, :, None])[..., 0] @ components
        view = as_tensors(view_of(problem, fit, mixtures, number))
        out = network(torch.cat([view.channels.transpose(1, 2).contiguous().to(dtype), memory], 2))
        if out.requires_grad:
            out.register_hook(_tamed)
        memory = out[..., -outputs.MEMORY :]
        out = outputs.Outputs(*out.flatten(0, 1).float().t().contiguous().unflatten(1, (-1, BINS)))
        fit = outputs.next_round(out, tensors, view, Whittaker.apply, torch)
        baselines.append(fit.smooth + fit.ripple)
        fit = Round(*(each.detach().numpy().astype(float) for each in fit))
    widths, logits = outputs.half_width(out, tensors, view, torch), outputs.artefact_logits(out, torch)
    return baselines, widths, logits, outputs.smoother_for_others(out, view, torch)
