"""Times each stage beside its peers, and writes docs/speed.md."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import peers
from timing import Timing, enlarged, installed, machine, timed
from workshop import ROOT, page, table

import simulate
from throwaway_qgis import ThrowawayQgis

_TINY = 128
_SAR = {"INPUT_A": "a.tif", "INPUT_B": "b.tif", "OUTPUT": "out.tif"}
_PAN = {"PAN": "pan.tif", "MS": "ms.tif", "OUTPUT": "out.tif"}
_ONE = {"INPUT": "a.tif", "OUTPUT": "out.tif"}


class Stage(NamedTuple):
    algorithm: str
    parameters: dict[str, Any]
    side: int
    peers: dict[str, list[str]]


def _stages() -> dict[str, Stage]:
    script, lee = peers.scripts("wavelet", "a.tif", "b.tif", "out.tif"), peers.lee_filters("a.tif", "out.tif")
    sharpeners = {
        name: line
        for name, line in peers.pansharpeners("pan.tif", "ms.tif", "out.tif").items()
        if name in ("GDAL", "orthority", "OTB rcs")
    }
    gdal_only = {name: line for name, line in sharpeners.items() if name == "GDAL"}
    return {
        "contourlet": Stage("contourletfusion", _SAR, 4096, script),
        "tetrolet, one run": Stage("tetroletfusion", {**_SAR, "SHIFTS": 1}, 4096, script),
        "tetrolet": Stage("tetroletfusion", _SAR, 4096, script),
        "wavelet": Stage("waveletfusion", _SAR, 4096, script),
        "nsct": Stage("nsctfusion", _SAR, 4096, script),
        "false colour": Stage("falsecolour", _SAR, 4096, script),
        "despeckle": Stage("despeckle", _ONE, 4096, lee),
        "lee": Stage("despeckle", {**_ONE, "METHOD": "lee", "LOOKS": 4}, 4096, lee),
        "refined lee": Stage("despeckle", {**_ONE, "METHOD": "refined_lee", "LOOKS": 4}, 4096, lee),
        "brovey": Stage("pansharpen", {**_PAN, "METHOD": "brovey"}, 8192, gdal_only),
        "adaptive": Stage("pansharpen", _PAN, 8192, sharpeners),
        "curvelet": Stage("curveletpansharpen", _PAN, 4096, gdal_only),
        "contours": Stage(
            "levelsetcontours",
            {"INPUT": "db.tif", "OUTPUT": "out.gpkg"},
            2048,
            peers.scripts("chan_vese", "db.tif", "out.tif"),
        ),
    }


def _write_scenes(side: int) -> None:
    radar, optical = simulate.radar_pair((1024, 1024), looks=4), simulate.optical((1024, 1024))
    for name, bands in {
        "a": radar[0],
        "b": radar[1],
        "db": 10 * np.log10(radar[0]),
        "pan": simulate.pan_of(optical).astype("u2"),
    }.items():
        enlarged(f"{name}.tif", bands, (side, side), 1)
    enlarged("ms.tif", simulate.reduced(optical, 4).astype("u2"), (side // 4, side // 4), 4)


def _race(qgis: ThrowawayQgis, stage: Stage, rounds: int) -> dict[str, Timing]:
    """Return each runner's best time on the stage's scene, less its best on a tiny one."""
    ours = qgis.command(stage.algorithm, **stage.parameters)
    commands = {"ours": ours, "one thread": [*ours, "THREADS=1"], **stage.peers}
    best = []
    for side in (_TINY, stage.side):
        _write_scenes(side)
        runs: dict[str, list[Timing]] = {name: [] for name in commands}
        for _ in range(rounds):
            for name, command in commands.items():
                is_slow = runs[name] and runs[name][0].seconds > 10  # then noise matters little
                if not is_slow and (side != _TINY or name != "one thread"):
                    runs[name].append(timed(command, qgis.environment))
        best.append({name: min(timings) for name, timings in runs.items() if timings})
    best[0]["one thread"] = best[0]["ours"]
    return {name: Timing(best[1][name].seconds - best[0][name].seconds, best[1][name].megabytes) for name in commands}


def main() -> None:
    stages = _stages()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stages", nargs="*", help=f"only these, leaving the page alone: {'; '.join(stages)}")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--out", type=Path, default=ROOT / "docs", help="the folder to write the page into")
    arguments = parser.parse_args()
    target, rows = arguments.out.resolve() / "speed.md", []
    with installed() as qgis:
        for name in arguments.stages or stages:
            stage = stages[name]
            times = _race(qgis, stage, arguments.rounds)
            ours = times["ours"]
            own = [
                name,
                stage.side,
                f"{ours.seconds:.2f}",
                f"{stage.side**2 / 1e6 / ours.seconds:.1f}",
                f"{ours.megabytes:.0f}",
            ]
            own.append(f"{times['one thread'].seconds / ours.seconds:.2f}")
            for peer in stage.peers or ["none installed"]:
                theirs = times.get(peer)
                rows.append(
                    [
                        *own,
                        peer,
                        *(
                            [
                                f"{theirs.seconds:.2f}",
                                f"{theirs.megabytes:.0f}",
                                f"**{ours.seconds / theirs.seconds:.2g}**",
                            ]
                            if theirs
                            else [""] * 3
                        ),
                    ]
                )
                own = [""] * len(own)
                print(*rows[-1], sep="\t", flush=True)
        method = (
            f"`benchmarks/run speed` writes this page. It ran on {machine(qgis)}. Each stage runs through "
            "`qgis_process`, taking turns with the peers that are installed, on a simulated square scene in tiled "
            "GeoTIFF: Float32 radar, or a UInt16 pan with four bands at ratio 4. A time is the best of "
            f"{arguments.rounds} (of 1, over 10 seconds), less the same command's on {_TINY} pixels square, which "
            "takes off start-up. Memory is the whole process's peak, of which QGIS itself takes about 250 MB. Times "
            "vary by a fifth from run to run, and start-up by a few tenths of a second, so figures from times under "
            "a second are rough. With one thread the file is still written on a second, so stages that mostly write "
            "gain little."
        )
    headings = [
        "Stage",
        "Side",
        "Seconds",
        "Mpx/s",
        "Peak MB",
        "Gain over one thread",
        "Peer",
        "Its seconds",
        "Its MB",
        "Our time over its",
    ]
    if not arguments.stages:
        target.write_text(
            page(
                "# Speed",
                method,
                table(headings, rows),
                "See [large scenes](large-scenes.md) for what limits the speed.",
            )
        )


if __name__ == "__main__":
    main()
