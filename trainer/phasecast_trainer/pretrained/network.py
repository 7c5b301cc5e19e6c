"""The network: attention over the past days, then the coefficients of what it found there.

It outputs no load of its own, only how much of each measured difference to expect, so it extrapolates safely. One
`forward` serves PyTorch in pre-training, numpy at a desk and the traced graph; `Operations` is where they differ.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from phasecast_trainer.pretrained.features import Features
from phasecast_trainer.pretrained.masked import squash

HEADS, DAY_WIDTH, KEY_WIDTH, WIDTH = 4, 32, 16, 128
_SEEN, _OTHER_OUTPUTS = 5, 7


class Operations(NamedTuple):
    relu: Callable[[Any], Any]
    sigmoid: Callable[[Any], Any]
    exp: Callable[[Any], Any]
    softmax: Callable[[Any], Any]
    join: Callable[[Sequence[Any], int], Any]
    permute: Callable[[Any, tuple[int, ...]], Any]
    affine: Callable[[Any, Any, Any], Any]


class Answer(NamedTuple):
    """For each origin and lead, in the features' unit."""

    change: Any
    """From the newest reading to the median."""
    below: Any
    """From p10 up to the median."""
    above: Any
    inflection: Any
    """`[batch, lead, kind]`: the log odds of an inflection within half an hour."""
    values: Any
    """`[batch, lead, value]`: the differences that the change is made of."""
    hidden: Any


def layer_shapes(example: Features) -> dict[str, tuple[int, int]]:
    pooled = HEADS * (example.pair_values.shape[2] + example.day_values.shape[2])
    return {
        "day_in": (example.days.shape[2], 64),
        "day_out": (64, DAY_WIDTH),
        "overall_in": (example.overall.shape[1] + 2 * DAY_WIDTH, WIDTH),
        "overall_out": (WIDTH, WIDTH),
        "lead": (example.leads.shape[2], WIDTH),
        "day_query": (WIDTH, HEADS * KEY_WIDTH),
        "pair_query": (WIDTH, HEADS * example.pairs.shape[2]),
        "mix": (WIDTH + HEADS * (example.pairs.shape[2] - 3 + _SEEN) + pooled, WIDTH),
        "refine_in": (WIDTH, WIDTH),
        "refine_out": (WIDTH, WIDTH),
        "output": (WIDTH, _OTHER_OUTPUTS + pooled + example.lead_values.shape[2]),
    }


def _flat(by_head: Any) -> Any:
    return by_head.reshape(-1, by_head.shape[1], HEADS * by_head.shape[3])


def forward(weights: Mapping[str, Any], x: Features, ops: Operations) -> Answer:
    def layer(name: str, inputs: Any) -> Any:
        return ops.affine(inputs, weights[name], weights[f"{name}_bias"])

    leads, days = x.known.shape[1:]
    day = layer("day_out", ops.relu(layer("day_in", x.days)))
    summary = ops.join([x.overall, (x.day_weights @ day).reshape(-1, 2 * DAY_WIDTH)], 1)
    overall = layer("overall_out", ops.relu(layer("overall_in", summary)))
    query = ops.relu(overall[:, None] + layer("lead", x.leads))

    of_days = layer("day_query", query).reshape(-1, leads * HEADS, KEY_WIDTH) @ ops.permute(
        day[:, :, :KEY_WIDTH], (0, 2, 1)
    )
    of_pairs = layer("pair_query", query).reshape(-1, leads, HEADS, x.pairs.shape[2]) @ x.pairs
    known = x.known[:, :, None]
    attention = ops.softmax(of_days.reshape(-1, leads, HEADS, days) / 2 + of_pairs + (known - 1) * 1e4) * known
    from_days = attention.reshape(-1, leads * HEADS, days) @ ops.join([x.day_values, day[:, :, -_SEEN:]], 2)
    from_pairs = attention @ ops.permute(ops.join([x.pair_values, x.pairs], 2), (0, 1, 3, 2))
    from_days = from_days.reshape(-1, leads, HEADS, from_days.shape[2])
    counts = x.pair_values.shape[2], x.day_values.shape[2]
    pooled = _flat(ops.join([from_pairs[:, :, :, : counts[0]], from_days[:, :, :, : counts[1]]], 3))
    seen = _flat(ops.join([from_pairs[:, :, :, counts[0] + 3 :], from_days[:, :, :, counts[1] :]], 3))

    hidden = layer("mix", ops.join([query, seen, squash(pooled)], 2))
    hidden = ops.relu(hidden + layer("refine_out", ops.relu(layer("refine_in", ops.relu(hidden)))))
    output = layer("output", hidden)
    values = ops.join([pooled, x.lead_values], 2)
    analogue = ops.sigmoid(output[:, :, 0] * 2 + 3) * (x.usual + pooled[:, :, 0])
    widths = ops.exp(squash(output[:, :, 1:5] / 2) * 3 - 0.7)
    return Answer(
        change=analogue + (output[:, :, _OTHER_OUTPUTS:] * values).sum(2) / 4,
        below=widths[:, :, 0] + widths[:, :, 1] * x.spread,
        above=widths[:, :, 2] + widths[:, :, 3] * x.spread,
        inflection=output[:, :, 5:_OTHER_OUTPUTS] * 2 - 2,
        values=values,
        hidden=hidden,
    )
