"""Other ways to georeference the small inputs."""

from pathlib import Path

from osgeo import gdal

from .cases import SHAPE


def updated(path, change):
    change(gdal.Open(str(path), gdal.GA_Update))
    return path


def with_control_points(path, pixel):
    places = [(x, y, 3 + 1e-4 * x + 2e-5 * y + 1e-8 * x * y, 45 - 1e-4 * y) for x in (0, 56, 112) for y in (0, 48, 96)]
    points = [gdal.GCP(east, north, 0, x * 10 / pixel, y * 10 / pixel) for x, y, east, north in places]
    gdal.Translate(f"gcp_{path.name}", str(path), GCPs=points, outputSRS="EPSG:4326")
    return Path(f"gcp_{path.name}").resolve()


def with_rpcs(path, pixel):
    """A north-up camera over 0.012 degrees."""
    rows, columns = (side * 10 / pixel for side in SHAPE)
    terms = {"LINE_NUM": [0, 0, -1], "SAMP_NUM": [0, 1, 0], "LINE_DEN": [1, 0, 0], "SAMP_DEN": [1, 0, 0]}
    rpcs = {f"{key}_COEFF": " ".join(map(str, values + [0] * 17)) for key, values in terms.items()}
    rpcs |= {
        "LINE_OFF": rows / 2 - 0.5,
        "SAMP_OFF": columns / 2 - 0.5,
        "LINE_SCALE": rows / 2,
        "SAMP_SCALE": columns / 2,
    }
    rpcs |= {
        "LAT_OFF": 45,
        "LONG_OFF": 3,
        "LAT_SCALE": 0.006,
        "LONG_SCALE": 0.006,
        "HEIGHT_OFF": 50,
        "HEIGHT_SCALE": 100,
    }
    return updated(path, lambda dataset: dataset.SetMetadata({key: str(value) for key, value in rpcs.items()}, "RPC"))
