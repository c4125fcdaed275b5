"""Which maps share colours, which charts go with a map, and the boxes that choose one."""

from dataclasses import replace

import numpy as np
import pytest
import resultkit

from hazdur import HazdurWarning, plots
from hazdur.base.site_choice import find_site
from hazdur.hazard.result import HAZARD
from hazdur.output.drawing.colours import Scale
from hazdur.output.map_layer import MapLayer
from hazdur.output.page.choices import layer_choices

GRID = resultkit.grid(km=80)


def layer(values, **more):
    return MapLayer("key", "title", "heading", "label", "s", np.asarray(values, float), **more)


def test_a_design_map_keeps_its_own_scale_and_is_taller_than_its_caption():
    hazard = resultkit.hazard(*GRID)
    hazard["uniform_hazard"] *= 10
    figure = plots.plot([resultkit.conditional(*GRID), hazard, hazard])
    design, first, second = (bar.get_ylim() for bar in figure.axes[1::2])
    assert first == second and design[1] < first[0]
    assert figure.axes[0].get_position().height > 0.6


def test_a_map_that_falls_to_nothing_has_even_steps():
    assert len(set(np.diff(Scale.of([layer(np.linspace(0.5, 30, 500))]).edges).round(6))) == 1
    steps = np.diff(Scale.of([layer(np.geomspace(0.5, 300, 500))]).edges)
    assert steps[-1] > 20 * steps[0]


def test_layers_come_down_to_a_few_boxes():
    maps = HAZARD.map_layers(resultkit.hazard(*GRID))
    boxes = layer_choices(maps)
    counts = {name: len(set(words)) for name, words in boxes.items()}
    assert counts == {"Map": 2, "Measure": 3, "Return period": 2, "Floor": 3}
    assert len(set(zip(*boxes.values(), strict=True))) == len(maps)
    assert layer_choices([layer([1]), replace(layer([2]), title="twin")]) == {"Map": ["title", "twin"]}


def test_curves_under_another_floors_title_say_whose_they_are():
    figure = plots.plot(resultkit.hazard(*resultkit.THREE), floor=7)
    assert any("the job's own floor" in axes.get_title() for axes in figure.axes)


def test_a_drawn_spectrum_marks_extrapolated_values():
    result = resultkit.hazard(*resultkit.THREE)
    result["outside_share"][0, 2, 1] = 0.9
    points = np.concatenate([dots.get_offsets() for dots in plots.plot(result, "spectra", site=0).axes[0].collections])
    np.testing.assert_allclose(points, [[7.2, result["uniform_hazard"][0, 2, 1]]])


def test_a_place_between_sites_that_are_far_apart_is_not_taken_silently():
    lon = 3.0 * np.arange(9)
    with pytest.warns(HazdurWarning, match="site 1, is 111 km away"):
        assert find_site((4, 0), np.arange(9), [""] * 9, lon, 0 * lon) == 1
