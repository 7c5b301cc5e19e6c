from phasecast_trainer.papers.structure_search import search_layers


def test_the_search_finds_depth_then_widths_within_its_budget():
    tried = []

    def error_of(layers):
        tried.append(layers)
        return 1 + abs(len(layers) - 2) + sum(abs(a - b) for a, b in zip(layers, (20, 5), strict=False)) / 100

    assert search_layers(error_of, 5, fits=12) == (20, 5)
    assert tried[:3] == [(10,), (10, 10), (10, 10, 10)]
    assert len(tried) == len(set(tried)) <= 12
    tried.clear()
    assert search_layers(error_of, 5, fits=2) == (10, 10)
    assert len(tried) == 2
