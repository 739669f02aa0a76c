"""What writing a raster does to the files around it, some of which are other data sets' own."""

from pathlib import Path

from ..._errors import FileWarning, warn
from .crs import for_prj, parsed, same_system
from .sidecars import WORLD_FILES, appended, beside, read_beside

_APPENDED = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".vat.dbf", ".vat.cpg")
_PYRAMIDS = (".aux", ".rrd")
_SHARED = (".prj", *WORLD_FILES, *_PYRAMIDS)
_NO_MAPS = (".csv", ".tsv", ".npy", ".json", ".md", ".log", ".py", ".r", ".sh", ".pdf", ".svg")
_PICTURES = (".png", ".jpg")  # maps only with a world file


class Neighbours:
    """Of a raster that is about to be written. `prj` is the text for its .prj, if it gets one."""

    def __init__(self, name: str, crs: str | None, tiff: bool) -> None:
        self.name = name
        self.prj: str | None = None
        self._stale = [path for ending in _APPENDED for path in appended(name, ending)]
        self._doubts: list[str] = []
        if self._stale and Path(f"{name}.gz").is_file():
            self._doubts.append(
                f"{self._stale[0]}, which {name}.gz may use, is left as it is, and now describes "
                "this file instead; choose another name"
            )
            self._stale = []
        stem = beside(name, "")
        self._namesakes = [
            path
            for path in stem.parent.iterdir()
            if path.name.lower().startswith(stem.name.lower() + ".") and path.is_file()
            # Where the file system ignores case, X.shp is a namesake of x.asc.
            if _is_same(path, stem.with_name(stem.name + _ending(path)))
            and not _is_same(path, Path(name))
        ]
        self._overwrites = Path(name).is_file()
        self._settle_prj(crs, tiff)
        tiffs = [path for path in self._namesakes if ".tif" in _ending(path).lower()]
        for path in self._namesakes if self._overwrites else ():
            ending = path.suffix.lower()
            if ending == ".wld" or (ending in _PYRAMIDS and _is_erdas(path)):
                self._stale += [] if self._owners() else [path]
            elif ending in WORLD_FILES and tiff and not tiffs:
                self._stale.append(path)

    def _owners(self, *ignored: str) -> list[Path]:
        """Those that may be using the files which go by the stem."""
        return sorted(
            path
            for path in self._namesakes
            if _ending(path).lower().removesuffix(".gz") not in (*_SHARED, *_NO_MAPS, *ignored)
        )

    def _settle_prj(self, crs: str | None, tiff: bool) -> None:
        path, old = beside(self.name, ".prj"), read_beside(self.name, ".prj")
        owners = self._owners(*_PICTURES)
        if old and not self._overwrites:  # a GIS keeps one beside a table of points too
            owners += [other for other in self._namesakes if other.suffix.lower() == ".csv"]
        if tiff and crs and parsed(crs) is None:
            self._doubts.append("it gets no coordinate system; INPUT's is not well-known text")
            crs = None
        shapefile = next((other for other in owners if other.suffix.lower() == ".shp"), None)
        if crs and not tiff and not (owners if old else shapefile):
            if (converted := for_prj(crs)) is None:
                self._doubts.append(f"{path} is in WKT2, which a GIS may not read there; use .tif")
            self.prj = converted or crs
        elif not old:
            if crs and not tiff:
                self._doubts.append(f"it gets no {path}, which {shapefile} would take as its own")
        elif crs and same_system(crs, old):
            return
        elif self._overwrites and not owners:
            self._stale += [other for other in self._namesakes if other.suffix.lower() == ".prj"]
        elif not (tiff and crs):
            whose = f", which {shapefile or owners[0]} may use," if owners else ""
            self._doubts.append(
                f"{path}{whose} is left as it is, and gives it a coordinate system that is not "
                "INPUT's; choose another name"
            )

    def tidy(self) -> None:
        """Once the raster is written, removes what described the old one."""
        for path in self._stale:
            path.unlink(missing_ok=True)
        warn(FileWarning(f"{self.name}: {doubt}") for doubt in self._doubts)


def _ending(path: Path) -> str:
    return "".join(path.suffixes[-2:]) if path.suffix.lower() == ".gz" else path.suffix


def _is_same(path: Path, other: Path) -> bool:
    return other.exists() and path.samefile(other)


def _is_erdas(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"EHFA"
