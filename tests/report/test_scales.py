import re

import numpy as np
import pytest

from hyflow.report.gis.scales import diverging, sequential


def labels(scale, values):
    return [scale.classes[rank].label for rank in scale.classify(np.array(values, float))]


def made_up_values(seed):
    random = np.random.default_rng(seed)
    count, size = random.choice([1, 2, 5, 40, 400]), 10.0 ** random.integers(-5, 9)
    shapes = [
        random.lognormal(0, 3, count),
        random.standard_cauchy(count),
        random.normal(1, 1e-4, count),
        random.integers(0, 3, count),
        -random.random(count),
    ]
    return size * shapes[seed % len(shapes)]


@pytest.mark.parametrize("make", [sequential, diverging])
def test_a_label_is_true_of_every_value_in_its_class(make):
    for seed in range(150):
        values = made_up_values(seed)
        scale = make(values, for_areas=seed % 2)
        assert len(scale.edges) <= 8 and list(scale.edges) == sorted(set(scale.edges))
        for value, label in zip(values, labels(scale, values), strict=True):
            bounds = [float(text.replace(",", "")) for text in re.findall(r"[-+]?\d[\d,.]*(?:e[-+]\d+)?", label)]
            if label.startswith("up to"):
                assert value <= bounds[0] + 1e-9
            elif label.startswith("over"):
                assert value > bounds[0]
            elif " to " in label:
                assert bounds[0] < value <= bounds[1] + 1e-9
            else:
                assert bounds[0] == pytest.approx(value, rel=6e-3 if abs(value) >= 1e-3 else 0.5, abs=1e-9)


def test_skewed_values_fill_the_classes_alike():
    values = np.random.default_rng(0).lognormal(0, 4, 600)
    assert np.bincount(sequential(values, True).classify(values)) == pytest.approx([100] * 6, abs=10)


def test_a_single_zero_is_a_class_of_its_own():
    assert labels(sequential(np.arange(30.0), True), [0, 1]) == ["0", "0 to 5"]


def test_close_values_are_told_apart():
    values = np.linspace(1.001, 1.004, 60)
    assert len(set(labels(sequential(values, True), values))) == 6


@pytest.mark.parametrize("make", [sequential, diverging])
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([], []),
        ([np.nan, np.inf, -np.inf], ["no value", "unlimited", "unlimited below"]),
        ([0, 1e-12, -1e-13], ["0"] * 3),
        ([-7.5] * 9 + [np.nan], ["-7.5"] * 9 + ["no value"]),
    ],
)
def test_values_without_a_spread_are_called_what_they_are(make, values, expected):
    assert labels(make(np.array(values, float), True), values) == expected


def test_a_few_large_changes_stand_out_from_many_tiny_ones():
    values = np.r_[np.random.default_rng(0).normal(0, 1e-3, 1000), -20, 20]
    scale = diverging(values, False)
    *tiny, down, up = (scale.classes[rank] for rank in scale.classify(values))
    assert {look.weight for look in tiny} == {0} and down.weight == up.weight == 1
    assert up.colour[1:3] > up.colour[5:] and down.colour[1:3] < down.colour[5:]  # red and blue
    assert diverging(values, False, higher_is_better=True).classes[len(scale.edges)].colour == down.colour


def test_given_edges_are_kept():
    values = [10, 80, 80.1, 130]
    scale = sequential(np.array(values), False, (80, 100))
    assert labels(scale, values) == ["up to 80", "up to 80", "80 to 100", "over 100"]
