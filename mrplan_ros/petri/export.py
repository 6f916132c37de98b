"""Nets as PNML (ISO/IEC 15909-2, place/transition nets) and as Graphviz DOT.

Nodes have ids made from their index. Names appear only as escaped text.
"""

import re
from collections.abc import Iterator
from xml.sax.saxutils import escape

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.petri.net import PetriNet

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_DOT_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "&": "&amp;"})


def to_pnml(net: PetriNet, marking: Ints, probabilities: Floats | None = None) -> Iterator[str]:
    """The lines of a PNML file. Probabilities go into `toolspecific` elements."""

    def label(tag: str, text: object) -> str:
        return f"<{tag}><text>{escape(_printable(str(text)))}</text></{tag}>"

    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">\n'
    yield '<net id="net" type="http://www.pnml.org/version-2009/grammar/ptnet">\n<page id="page">\n'
    for index, name in enumerate(net.places):
        tokens = label("initialMarking", marking[index]) if marking[index] else ""
        yield f'<place id="p{index}">{label("name", name)}{tokens}</place>\n'
    for index, name in enumerate(net.transitions):
        extra = ""
        if probabilities is not None:
            chance = f"<probability>{probabilities[index]:g}</probability>"
            extra = f'<toolspecific tool="mrplan" version="1">{chance}</toolspecific>'
        yield f'<transition id="t{index}">{label("name", name)}{extra}</transition>\n'
    for index, (source, target, weight) in enumerate(_arcs(net)):
        inscription = label("inscription", weight) if weight != 1 else ""
        yield f'<arc id="a{index}" source="{source}" target="{target}">{inscription}</arc>\n'
    yield "</page>\n</net>\n</pnml>\n"


def to_dot(net: PetriNet, marking: Ints, probabilities: Floats | None = None) -> Iterator[str]:
    """The lines of a DOT file. Transitions of probability 0 are dashed."""

    def label(text: str) -> str:
        return f'label="{_printable(text).translate(_DOT_ESCAPES)}"'

    yield "digraph net {\n  rankdir=LR;\n"
    for index, name in enumerate(net.places):
        count = int(marking[index])
        tokens = "" if not count else "\n" + ("●" * count if count < 4 else f"{count} ●")
        yield f"  p{index} [shape=ellipse, {label(name + tokens)}];\n"
    for index, name in enumerate(net.transitions):
        chance = "" if probabilities is None else f"\np = {probabilities[index]:g}"
        style = "dashed" if probabilities is not None and not probabilities[index] else "filled"
        yield f"  t{index} [shape=box, style={style}, {label(name + chance)}];\n"
    for source, target, weight in _arcs(net):
        yield f"  {source} -> {target}{f' [label={weight}]' if weight != 1 else ''};\n"
    yield "}\n"


def _arcs(net: PetriNet) -> Iterator[tuple[str, str, int]]:
    pre, post = net.pre.tocoo(), net.post.tocoo()
    for place, transition, weight in zip(pre.row, pre.col, pre.data, strict=True):
        yield f"p{place}", f"t{transition}", int(weight)
    for place, transition, weight in zip(post.row, post.col, post.data, strict=True):
        yield f"t{transition}", f"p{place}", int(weight)


def _printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text)
