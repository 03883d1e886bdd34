from itertools import combinations

import numpy as np
import pytest

from hopfscope.figures.drawing.theme import THEMES

# Linear RGB as seen without red or green cones (Machado, Oliveira and Fernandes, 2009).
VISION = {
    "normal": np.eye(3),
    "protanopia": np.array(
        [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]]
    ),
    "deuteranopia": np.array(
        [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.01182, 0.04294, 0.968881]]
    ),
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def linear(colour):
    rgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    return np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)


def lab(colour, vision):
    xyz = TO_XYZ @ np.clip(VISION[vision] @ linear(colour), 0, 1) / TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def closest(colours, vision):
    return min((np.linalg.norm(lab(a, vision) - lab(b, vision)), a, b) for a, b in combinations(colours, 2))


@pytest.mark.parametrize("vision", VISION)
@pytest.mark.parametrize("name", THEMES)
def test_modes_and_verdicts_can_be_told_apart(name, vision):
    theme = THEMES[name]
    assert closest(theme.modes, vision)[0] > 14, closest(theme.modes, vision)
    verdicts = [theme.stable, theme.unstable, theme.infinite, theme.ill_posed, theme.absent]
    assert closest(verdicts, vision)[0] > 8, closest(verdicts, vision)


@pytest.mark.parametrize("name", THEMES)
def test_lines_and_text_have_the_contrast_that_wcag_asks(name):
    theme = THEMES[name]

    def contrast(colour):
        darker, lighter = sorted(TO_XYZ[1] @ linear(shade) + 0.05 for shade in (colour, theme.paper))
        return lighter / darker

    assert min(map(contrast, theme.modes)) >= 3
    assert min(map(contrast, [theme.ink, theme.muted, theme.warning])) >= 4.5
