"""The files beside a raster that say what its values mean, and where it lies."""

import codecs
from pathlib import Path
from xml.etree import ElementTree

from ..._convert.arrays import Floats
from .._text.source import Source
from .raster import Transform

WORLD_FILES = (".tfw", ".tifw", ".tiffw", ".wld")


def beside(name: str, ending: str) -> Path:
    """The file of the same name with another ending."""
    return Path(name[:-3] if name.lower().endswith(".gz") else name).with_suffix(ending)


def appended(name: str, ending: str) -> list[Path]:
    """Those that exist, such as x.tif.msk. They also serve x.tif.gz, once x.tif is gone."""
    plain = name[:-3] if name.lower().endswith(".gz") and not Path(name[:-3]).exists() else name
    paths = (Path(stem + end) for stem in (name, plain) for end in (ending, ending.upper()))
    return [path for path in paths if path.is_file()]


def read_beside(name: str, *endings: str) -> str | None:
    """The text of a small companion file, such as the .prj."""
    for ending in endings:
        for path in beside(name, ending), beside(name, ending.upper()):
            if path.is_file() and path.stat().st_size < 1 << 16:
                data = path.read_bytes()
                wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
                return data.decode("utf-16" if wide else "utf-8-sig", "replace").strip() or None
    return None


def has_sidecars(name: str) -> bool:
    described = any(appended(name, ending) for ending in (".aux.xml", ".msk"))
    return described or read_beside(name, ".prj", *WORLD_FILES) is not None


def world_transform(text: str) -> Transform | None:
    """As in GDAL, whatever follows the six numbers is ignored."""
    try:
        a, d, b, e, c, f = map(float, text.replace(",", ".").replace("\x1a", " ").split()[:6])
    except ValueError:
        return None
    return a, b, c - (a + b) / 2, d, e, f - (d + e) / 2  # from the first cell's centre


class Auxiliary:
    """The .aux.xml of GDAL and ArcGIS, which overrides the raster's own statements.

    GDAL is not given it, since it can name further files and addresses to open.
    """

    def __init__(self, source: Source) -> None:
        self.crs: str | None = None
        self.transform: Transform | None = None
        self.names: dict[int, str] = {}  # of bands, which count from 1
        self._numbers: dict[tuple[int, str], float] = {}
        for path in appended(source.name, ".aux.xml")[:1]:
            try:
                self._take(ElementTree.parse(path).getroot())
            except (ElementTree.ParseError, LookupError, OSError, ValueError) as error:
                source.warn(
                    f"{path} cannot be read ({error}); no-data cells or a scale may be lost"
                )

    def _take(self, root: ElementTree.Element) -> None:
        for band in root.findall("PAMRasterBand"):
            number = int(band.get("band", "1"))
            self.names[number] = band.findtext("Description", "")
            for name in "NoDataValue", "Scale", "Offset":
                if text := band.findtext(name):
                    self._numbers[number, name] = float(text.replace(",", "."))
        self.crs = (root.findtext("SRS") or root.findtext(".//WKT") or "").strip() or None
        if text := root.findtext("GeoTransform"):
            c, a, b, f, d, e = map(float, text.split(","))
            self.transform = a, b, c, d, e, f

    def nodata(self, band: int) -> float | None:
        return self._numbers.get((band, "NoDataValue"))

    def unpack(self, values: Floats, band: int, scale: float = 1, offset: float = 0) -> None:
        """In place, from stored numbers to what they stand for."""
        scale = self._numbers.get((band, "Scale"), scale)
        offset = self._numbers.get((band, "Offset"), offset)
        if (scale, offset) != (1, 0):
            values *= scale
            values += offset
