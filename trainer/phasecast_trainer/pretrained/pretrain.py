"""Pre-training, behind `make pretrain`. Only this module needs PyTorch."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
import torch

from phasecast_trainer.pretrained.examples import Targets, batches
from phasecast_trainer.pretrained.features import Features
from phasecast_trainer.pretrained.network import Operations, forward, layer_shapes

Weights = dict[str, torch.Tensor]
_REPORT_EVERY = 500

TORCH = Operations(
    relu=torch.relu,
    sigmoid=torch.sigmoid,
    exp=torch.exp,
    softmax=lambda x: torch.softmax(x, -1),
    join=lambda parts, axis: torch.cat(list(parts), axis),
    permute=torch.permute,
    affine=lambda x, weights, bias: x @ weights + bias,
)


def initial_weights(example: Features) -> Weights:
    weights = {}
    for name, (inputs, outputs) in layer_shapes(example).items():
        gain = {"output": 0.05, "day_query": 0.5, "pair_query": 0.3, "refine_out": 0.3}.get(name, 1.0)
        weights[name] = (torch.randn(inputs, outputs) * gain / inputs**0.5).requires_grad_()
        weights[f"{name}_bias"] = torch.zeros(outputs, requires_grad=True)
    return weights


def losses(weights: Weights, features: Features, targets: Any) -> torch.Tensor:
    """The absolute error and the pinball loss, over a naive forecast's error; and the inflections' log loss."""
    answer = forward(weights, features, TORCH)
    miss = targets.change - answer.change
    low, high = miss.detach() + answer.below, miss.detach() - answer.above
    pinball = torch.maximum(0.1 * low, -0.9 * low) + torch.maximum(0.9 * high, -0.1 * high)
    surprise = torch.nn.functional.binary_cross_entropy_with_logits(
        answer.inflection, targets.inflection, reduction="none"
    )
    parts = (miss.abs() * targets.weight, pinball * targets.weight, surprise.sum(2) * targets.inflection_weight)
    return torch.stack([part.mean() for part in parts])


def _muon_step(matrix: torch.Tensor, momentum: torch.Tensor, rate: float) -> None:
    """Muon (Jordan et al., 2024): a step along the momentum, with its singular values brought near 1.

    PyTorch's own works in bfloat16, which takes over ten times as long on a processor without it.
    """
    assert matrix.grad is not None
    step = matrix.grad.lerp(momentum.lerp_(matrix.grad, 0.05), 0.95)
    tall = step.shape[0] > step.shape[1]
    step = (step.T if tall else step) / (step.norm() + 1e-12)
    for _ in range(4):
        gram = step @ step.T
        step = torch.addmm(step, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), step, beta=3.4445)
    matrix.detach().mul_(1 - 0.02 * rate).sub_(step.T if tall else step, alpha=0.2 * rate * max(step.shape) ** 0.5)
    matrix.grad = None


def train(steps: int, seed: int, rate: float) -> Iterator[tuple[Weights, torch.Tensor]]:
    """The weights and the losses after each step."""
    torch.manual_seed(seed)
    examples = batches(seed, feeders=min(steps, 6000))
    weights = initial_weights(next(examples)[0])
    momenta = {
        value: torch.zeros_like(value) for name, value in weights.items() if value.ndim == 2 and name != "output"
    }
    others = [value for value in weights.values() if value not in momenta]
    adam = torch.optim.AdamW(others, rate, (0.9, 0.99), weight_decay=0.005, fused=True)
    emphasis = torch.tensor([1, 0.4, 0.3])
    for step in range(steps):
        features, targets = next(examples)
        parts = losses(weights, Features(*map(torch.from_numpy, features)), Targets(*map(torch.from_numpy, targets)))
        torch.autograd.backward(parts @ emphasis)
        torch.nn.utils.clip_grad_norm_(weights.values(), 1.0, foreach=True)
        adam.param_groups[0]["lr"] = current = rate * min((step + 1) / 200, (1 - step / steps) / 0.85, 1)
        adam.step()
        adam.zero_grad()
        for matrix, momentum in momenta.items():
            _muon_step(matrix, momentum, current)
        yield weights, parts.detach()


def save(weights: Weights, path: Path) -> None:
    arrays: dict[str, Any] = {name: value.detach().numpy().astype(np.float16) for name, value in weights.items()}
    np.savez_compressed(path, **arrays)


@click.command()
@click.argument("out", type=click.Path(path_type=Path))
@click.option("--steps", default=60_000, show_default=True)
@click.option("--seed", default=0, show_default=True)
@click.option("--rate", default=3e-3, show_default=True, help="The highest learning rate.")
def main(out: Path, steps: int, seed: int, rate: float) -> None:
    """Train the network on simulated feeders, and write its weights to OUT."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    recent = []
    for step, (weights, parts) in enumerate(train(steps, seed, rate), 1):
        recent.append(parts)
        if step % _REPORT_EVERY == 0 or step == steps:
            error, band, inflection = torch.stack(recent).mean(0).tolist()
            click.echo(
                f"{step}: error {error:.4f}, band {band:.4f}, inflections {inflection:.4f}, {time.process_time():.0f} s"
            )
            recent.clear()
            save(weights, out)


if __name__ == "__main__":
    main()
