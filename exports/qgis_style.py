"""QGIS layer styles (QML)."""

from lxml import etree
from lxml.builder import E

from preshake.core.seismology.intensity import COLOURS, ROMAN

_Element = etree._Element


def by_intensity() -> str:
    """Areas in the usual colours, by their `mmi` field."""
    degrees = range(1, 13)
    categories = (
        E.category(value=str(it), symbol=str(it), label=ROMAN[it], render="true") for it in degrees
    )
    symbols = (_symbol(str(it), "fill", color=COLOURS[it], outline_style="no") for it in degrees)
    return _document(
        "categorizedSymbol", E.categories(*categories), E.symbols(*symbols), attr="mmi"
    )


def plain(shape: str, **options: str) -> str:
    """One `marker`, `line` or `fill` symbol."""
    return _document("singleSymbol", E.symbols(_symbol("0", shape, **options)))


def _symbol(key: str, shape: str, /, **options: str) -> _Element:
    listed = (E.Option(type="QString", name=name, value=value) for name, value in options.items())
    layer = E.layer(E.Option(*listed, type="Map"), {"class": f"Simple{shape.title()}"}, enabled="1")
    return E.symbol(layer, type=shape, name=key, alpha="1")


def _document(renderer: str, *parts: _Element, **attributes: str) -> str:
    body = E("renderer-v2", *parts, type=renderer, **attributes)
    return etree.tostring(E.qgis(body, version="3.22.0", styleCategories="Symbology"), encoding=str)
