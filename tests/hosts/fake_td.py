"""A strict fake of the part of TouchDesigner's documented Python API that the builder uses.

Any other operator, parameter or attribute raises. It proves spelling, wiring and our own logic; it says
nothing of how TouchDesigner behaves. The names are from docs.derivative.ca.
"""

import re
from dataclasses import dataclass, field
from types import SimpleNamespace

RESOLUTION = "outputresolution resolutionw resolutionh"
# Operator type: number of inputs, and parameters.
OPERATORS = {
    "baseCOMP": (0, "opviewer"),
    "oscinCHOP": (0, "port oscaddressscope"),
    "scriptCHOP": (1, "callbacks"),
    "outCHOP": (1, ""),
    "textDAT": (0, ""),
    "oscoutDAT": (0, "address port callbacks"),
    "parameterexecuteDAT": (0, "op pars onpulse valuechange custom builtin"),
    "circleTOP": (
        1,
        f"radiusx radiusy fillcolorr fillcolorg fillcolorb fillalpha softness bgalpha {RESOLUTION}",
    ),
    "textTOP": (1, f"text {RESOLUTION}"),
    "overTOP": (2, ""),
    "outTOP": (1, ""),
}


@dataclass(slots=True)
class Par:
    owner: object
    name: str
    val: object = None
    expr: str = ""
    default: object = None
    normMax: float = 1
    menuNames: list = field(default_factory=list)
    menuLabels: list = field(default_factory=list)

    def eval(self):
        if not self.expr:
            return self.val
        result = eval(self.expr, {"op": self.owner.parent().op, "parent": self.owner.parent})
        return result.eval() if isinstance(result, Par) else result

    def pulse(self):
        for dat in self.owner.children.values():
            if isinstance(dat, parameterexecuteDAT) and dat.par.op.eval() is self.owner:
                if dat.par.onpulse.eval() and dat.par.custom.eval() and dat.par.pars.eval() == "*":
                    dat.module.onPulse(self)


class Pars(dict):
    __slots__ = ()

    def __getattr__(self, name):
        if name not in self:
            raise AttributeError(name)
        return self[name]


@dataclass(slots=True)
class Page:
    owner: object

    def append(self, name, *, label):
        assert re.fullmatch("[A-Z][a-z0-9]*", name) and name not in self.owner.par and label
        self.owner.par[name] = Par(self.owner, name)
        return (self.owner.par[name],)

    appendInt = appendFloat = appendStr = appendStrMenu = appendPulse = append


@dataclass(slots=True)
class Channel:
    name: str
    value: float = 0.0

    def eval(self):
        return self.value

    def __setitem__(self, index, value):
        assert index == 0
        self.value = value

    def __rmul__(self, factor):
        return factor * self.value


@dataclass(slots=True)
class Connector:
    owner: object
    source: object = None

    def connect(self, source):
        assert source.family == self.owner.family and source.parent() is self.owner.parent()
        self.source = source


class OP:
    __slots__ = "name path par nodeX nodeY viewer docked inputConnectors _parent _world".split()

    def __init__(self, world, parent, name):
        inputs, parameters = OPERATORS[type(self).__name__]
        self._world, self._parent, self.name = world, parent, name
        self.path = f"{parent.path if parent else ''}/{name}"
        self.par = Pars({name: Par(self, name) for name in parameters.split()})
        self.inputConnectors = [Connector(self) for _ in range(inputs)]
        self.nodeX, self.nodeY, self.viewer, self.docked = 0, 0, False, []

    @property
    def inputs(self):
        return [connector.source for connector in self.inputConnectors if connector.source]

    def parent(self):
        return self._parent

    def destroy(self):
        del self._parent.children[self.name]


class baseCOMP(OP):
    __slots__ = ("children",)

    def __init__(self, *place):
        super().__init__(*place)
        self.children = {}

    def create(self, kind, name):
        assert name not in self.children, "TouchDesigner would add a digit to the name"
        node = self.children[name] = kind(self._world, self, name)
        if kind in (scriptCHOP, oscoutDAT):
            node.docked.append(self.create(textDAT, f"{name}_callbacks"))
            node.par.callbacks.val = f"{name}_callbacks"
        return node

    def op(self, path):
        return self.children.get(path.removeprefix("./"))

    def appendCustomPage(self, name):
        return Page(self)

    def save(self, path):
        self._world.saved.append(path)
        return path


class CHOP(OP):
    __slots__ = ()
    family = "CHOP"

    def __getitem__(self, name):
        return next((channel for channel in self.chans() if channel.name == name), None)


class oscinCHOP(CHOP):
    __slots__ = ()

    def chans(self):
        return [Channel(*item) for item in self._world.received.get(self.par.port.eval(), {}).items()]


class scriptCHOP(CHOP):
    __slots__ = ("isTimeSlice", "numSamples", "_channels")

    def clear(self):
        self._channels = []

    def appendChan(self, name):
        assert re.fullmatch(r"[a-z_]+", name) and not self.isTimeSlice and self.numSamples == 1
        self._channels.append(Channel(name))
        return self._channels[-1]

    def chans(self):
        self.parent().op(self.par.callbacks.eval()).module.onCook(self)
        return self._channels


class outCHOP(CHOP):
    __slots__ = ()

    def chans(self):
        return self.inputs[0].chans()


class DAT(OP):
    __slots__ = ("text", "_module")

    def run(self):
        names = {name: globals()[name] for name in OPERATORS}
        names |= {
            "me": self,
            "op": self.parent().op,
            "absTime": self._world.time,
            "project": self._world.project,
        }
        exec(self.text, names)
        return SimpleNamespace(**names)

    @property
    def module(self):
        if not hasattr(self, "_module"):
            self._module = self.run()
        return self._module


class oscoutDAT(DAT):
    __slots__ = ()

    def sendOSC(self, address, values):
        assert isinstance(values, list)
        self._world.sent.append((self.par.address.eval(), self.par.port.eval(), address, *values))


textDAT, parameterexecuteDAT = (
    type(name, (DAT,), {"__slots__": ()}) for name in ("textDAT", "parameterexecuteDAT")
)
circleTOP, textTOP, overTOP, outTOP = (
    type(name, (OP,), {"__slots__": (), "family": "TOP"})
    for name in ("circleTOP", "textTOP", "overTOP", "outTOP")
)


class World:
    """A project, with its clock and what it received, sent and saved."""

    def __init__(self):
        self.time = SimpleNamespace(seconds=0.0, frame=0)
        self.project = SimpleNamespace(folder="C:/My Show")
        self.received, self.sent, self.saved = {}, [], []
        self.network = baseCOMP(self, None, "project1")

    def advance(self, seconds):
        self.time.seconds += seconds
        self.time.frame += round(seconds * 60)
