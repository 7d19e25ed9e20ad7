"""Measures water outlines on labelled chips, beside a fixed threshold. See `quality.py`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from scipy import ndimage
from workshop import table

from bandweave.algorithms import jobs

_QUARTERS = [[left, top, 256, 256] for left in (0, 256) for top in (0, 256)]
Pair = tuple[np.ndarray, np.ndarray]  # what was found and what is true, on the labelled pixels


def _read(path: Any) -> np.ndarray:
    return gdal.Open(str(path)).ReadAsArray()


def _ours(target: str, bands: list[int], *more: Path) -> np.ndarray:
    inputs = [jobs.Input("chip.tif", bands)] if bands else []
    jobs.level_set_contours([*inputs, *more], "out.gpkg", jobs.LevelSet(target), mask="mask.tif")
    return _read("mask.tif") == 1


def _threshold(band: int, level: float) -> np.ndarray:
    image = _read("chip.tif")[band - 1]
    valid = np.isfinite(image)
    return ndimage.gaussian_filter(np.where(valid, image, 0), 2) < level * ndimage.gaussian_filter(1.0 * valid, 2)


_METHODS = {
    "`water`, VV and VH": partial(_ours, "water", [1, 2]),
    "`water`, VH": partial(_ours, "water", [2]),
    "VH below -22 dB": partial(_threshold, 2, -22),
    "`dark`, VV and VH": partial(_ours, "dark", [1, 2]),
    "`water`, VV": partial(_ours, "water", [1]),
    "VV below -15 dB": partial(_threshold, 1, -15),
    "`dark`, VV": partial(_ours, "dark", [1]),
}


def _cut(radar: Path, label: Path, window: list[int] | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Write chip.tif, and return where it is labelled and where it is water."""
    gdal.Translate("chip.tif", str(radar), srcWin=window)
    truth = gdal.Translate("", str(label), srcWin=window, format="MEM").ReadAsArray()
    return (truth >= 0) & np.isfinite(_read("chip.tif")).all(0), truth == 1


def _iou(*pairs: Pair) -> float:
    return float(sum((a & b).sum() for a, b in pairs) / max(sum((a | b).sum() for a, b in pairs), 1))


def _summary(pairs: list[Pair]) -> list[Any]:
    wet = [_iou(pair) for pair in pairs if pair[1].mean() >= 0.01]
    dry = [found[~truth].mean() for found, truth in pairs if truth.mean() < 0.01]
    return [f"{_iou(*pairs):.2f}", f"{np.mean(wet):.2f} ({min(wet):.2f} to {max(wet):.2f})", f"{np.mean(dry):.1%}"]


def _radar_table(chips: list[Path]) -> str:
    rows: dict[str, list[Any]] = {name: [name] for name in _METHODS}
    for windows in ([None], _QUARTERS):
        results: dict[str, list[Pair]] = {name: [] for name in _METHODS}
        for chip in chips:
            for window in windows:
                known, truth = _cut(chip / "s1.tif", chip / "label.tif", window)
                for name, method in _METHODS.items() if known.sum() > 2000 else ():
                    results[name].append((method()[known], truth[known]))
        for name, pairs in results.items():
            rows[name] += _summary(pairs)
    columns = ["Pooled IoU", "Mean IoU", "Dry false alarms"]
    return table(["Method", *columns, *(f"Quarters: {each[0].lower()}{each[1:]}" for each in columns)], rows.values())


def outlines(folder: Path, chips: list[str], scenes: dict[str, Any]) -> list[str]:
    rows = []
    for name, scene in scenes.items():
        if "optical" in scene:
            known, truth = _cut(folder / scene["sar"], folder / scene["label"])
            optical = folder / scene["optical"]
            found = (
                _threshold(2, -22),
                _ours("water", [1, 2]),
                _ours("water", [1, 2], optical),
                _ours("water", [], optical),
            )
            rows.append([name, *(f"{_iou((each[known], truth[known])):.2f}" for each in found)])
    return [
        "## Water outlines",
        f"On {len(chips)} Sentinel-1 chips of 512 pixels square, and on their quarters, against the labels of "
        "Sen1Floods11, which Cloud to Street's analysts drew by hand. Pooled IoU is over all pixels. The mean and its "
        "range are over the chips with 1% of water or more, and false alarms are the share of land marked on the "
        "others. The thresholds are of decibels smoothed by a Gaussian of 2 pixels. The constants of `water` were "
        "chosen on these chips, which flatters it: see [methods](methods.md#water).",
        _radar_table([folder / name for name in chips]),
        "With a clear Sentinel-2 image, IoU is as below. The labels were drawn largely from that image, which "
        "favours it.",
        table(["Scene", "VH below -22 dB", "`water`, radar", "Radar and optical", "Optical alone"], rows),
    ]
