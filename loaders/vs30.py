"""A raster of Vs30 in m/s, in any format that maps are read from by GDAL."""

import numpy as np

from preshake.core.errors import InputError
from preshake.core.geometry.raster import Frame
from preshake.core.geometry.sphere import Floats
from preshake.core.seismology.intensity import VS30
from preshake.loaders.input_file import InputFile
from preshake.loaders.maps import gdal
from preshake.loaders.problems import reading


def read_vs30(file: InputFile) -> list[tuple[Frame, Floats]]:
    with reading(file.label):
        if not gdal.detect(file):
            raise InputError(f"is not {gdal.NAME}")
        raster = gdal.read_raster(file)
        known = raster.values[~np.isnan(raster.values)]
        if not len(known):
            raise InputError("holds nothing but nodata")
        for extreme in (known.min(), known.max()):
            VS30.check(float(extreme), "Vs30 in m/s")
    return [(raster.frame, raster.values)]
