"""The cost of a tree ensemble. Its branches are pointers, and onnxruntime would follow a circle of them for ever."""

from phasecast_edge.bundle.guard.node import Cost, Node, Tensor, expect

MAX_DEPTH = 256
_ASTRAY = "a branch of a tree leads back, or nowhere"
_TOO_DEEP = f"a tree is deeper than the limit of {MAX_DEPTH}"
_COLUMNS = ("treeids", "nodeids", "featureids", "truenodeids", "falsenodeids")
_COMPARISONS = range(6)  # the next mode tests membership of a set, which would be one more table to vet


def compact_trees(node: Node) -> Cost:
    """`TreeEnsemble` lists branches and leaves apart. onnxruntime unfolds it, so no two ways may lead to one branch."""
    (rows, features), targets = node.shape(), node.number("n_targets")
    read, written, roots = map(node.column, ("nodes_featureids", "leaf_targetids", "tree_roots"))
    expect(min(read) >= 0 and max(read) < features and min(written) >= 0 and max(written) < targets)
    modes, splits, weights = (node.attributes[name] for name in ("nodes_modes", "nodes_splits", "leaf_weights"))
    expect(all(isinstance(table, Tensor) for table in (modes, splits, weights)))
    expect(modes.shape == splits.shape == (len(read),) and weights.shape == (len(written),))
    expect(modes.known and all(mode in _COMPARISONS for mode in modes.known), "its branches must be comparisons")
    expect(len(node.attributes) == 11, "it has an optional attribute")
    sides = [[node.column(f"nodes_{side}{name}") for name in ("nodeids", "leafs")] for side in ("true", "false")]
    expect(all(len(column) == len(read) for side in sides for column in side))
    depths: dict[int, int] = {}  # of the branches that nothing has led to yet
    for own in reversed(range(len(read))):
        deepest = 0
        for places, is_leaf in sides:
            place = places[own]
            expect(is_leaf[own] in (0, 1))
            expect(0 <= place < len(written) if is_leaf[own] else place in depths, _ASTRAY)
            deepest = max(deepest, 1 if is_leaf[own] else depths.pop(place))
        depths[own] = 1 + deepest
    expect(sorted(roots) == sorted(depths), _ASTRAY)
    expect(max(depths.values()) <= MAX_DEPTH, _TOO_DEEP)
    return Cost([Tensor((rows, targets))], rows * sum(depths.values()))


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
            expect((tree, yes) in depths and (tree, no) in depths, _ASTRAY)
            depths[tree, own] = 1 + max(depths[tree, yes], depths[tree, no])
    expect(max(depths.values()) <= MAX_DEPTH, _TOO_DEEP)
    # onnxruntime starts a walk wherever the list moves on to another tree.
    starts = (i for i in range(len(trees)) if i == 0 or trees[i] != trees[i - 1])
    walks = [depths[trees[i], ids[i]] for i in starts]
    expect(len(walks) == len(set(trees)))
    return Cost([Tensor((rows, targets))], rows * (sum(walks) + len(written)))
