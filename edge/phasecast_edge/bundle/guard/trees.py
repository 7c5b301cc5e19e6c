"""The cost of a tree ensemble. Its branches are links, and onnxruntime would follow a circle of them for ever."""

from phasecast_edge.bundle.guard.node import Cost, Node, Tensor, expect

MAX_DEPTH = 256
_COLUMNS = ("treeids", "nodeids", "featureids", "truenodeids", "falsenodeids")


def tree_ensemble(node: Node) -> Cost:
    (rows, features), targets = node.shape(), node.number("n_targets")
    columns = [node.column(f"nodes_{name}") for name in _COLUMNS]
    trees, ids, read = columns[:3]
    expect(all(min(column) >= 0 and max(column) < 2**31 for column in (trees, ids, read)) and max(read) < features)
    written = node.column("target_ids")
    expect(min(written) >= 0 and max(written) < targets)
    depths: dict[tuple[int, int], int] = {}
    # From the last node to the first, so that a branch may lead only to nodes that are listed after it.
    for tree, own, _, yes, no, mode in zip(*map(reversed, [*columns, node.attributes["nodes_modes"]]), strict=True):
        expect((tree, own) not in depths)
        if mode == b"LEAF":
            depths[tree, own] = 1
        else:
            expect((tree, yes) in depths and (tree, no) in depths, "a branch of a tree leads back, or nowhere")
            depths[tree, own] = 1 + max(depths[tree, yes], depths[tree, no])
    expect(max(depths.values()) <= MAX_DEPTH, f"a tree is deeper than the limit of {MAX_DEPTH}")
    # onnxruntime starts a walk wherever the list moves on to another tree.
    starts = (i for i in range(len(trees)) if i == 0 or trees[i] != trees[i - 1])
    walks = [depths[trees[i], ids[i]] for i in starts]
    expect(len(walks) == len(set(trees)))
    return Cost([Tensor((rows, targets))], rows * (sum(walks) + len(written)))
