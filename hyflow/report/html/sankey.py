"""The Sankey diagram of a run's energy flows."""

from collections import defaultdict
from collections.abc import Mapping

from matplotlib.colors import to_rgb

from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY, GAS
from hyflow.report.energy_flows import FlowNode, energy_flows
from hyflow.report.html.charts import LAYOUT, Chart, plain_text
from hyflow.report.labels import number
from hyflow.results.run import Run

Flows = Mapping[tuple[FlowNode, FlowNode], float]

_PLACES = {ELECTRICITY: (3, 0.0), DISTRICT_HEAT: (5, 2.0), "heat": (5, 3.0), GAS: (1, 4.0)}
"""Each carrier's column, and its lane from the top."""
_OTHER_PLACE = (5, 1.0)
_PAD_PX = 15
_MARGIN = {"l": 4, "r": 4, "t": 12, "b": 16}


def _places(flows_mwh: Flows) -> dict[FlowNode, tuple[int, float]]:
    """A source stands before its carrier, and all else behind what feeds it. A converter is in its outputs' lane."""
    places = {node: _PLACES.get(node.carrier, _OTHER_PLACE) for ends in flows_mwh for node in ends if node.carrier}
    for role in ("converter", "source", "use"):
        for node in dict.fromkeys(node for ends in flows_mwh for node in ends if node.role == role):
            before = {places[one]: mwh for (one, other), mwh in flows_mwh.items() if other == node and one in places}
            after = {places[other]: mwh for (one, other), mwh in flows_mwh.items() if one == node and other in places}
            column = max(at for at, _ in before) + 1 if before else min(at for at, _ in after) - 1
            lanes = after or before
            places[node] = column, sum(lane * mwh for (_, lane), mwh in lanes.items()) / sum(lanes.values())
    return places


def _without_loops(flows_mwh: Flows) -> Flows:
    """A converter that feeds back, as a fuel cell does, ends as a use, and its output begins again as a source."""
    places = _places(flows_mwh)
    looping = {source for source, target in flows_mwh if target.carrier and places[source][0] >= places[target][0]}
    opened: dict[tuple[FlowNode, FlowNode], float] = defaultdict(float)
    for (source, target), mwh in flows_mwh.items():
        if source in looping and target.carrier:
            opened[FlowNode("source", f"{source.label}, out", source.colour), target] += mwh
        elif target in looping and source.carrier:
            opened[source, FlowNode("use", f"{target.label}, in", target.colour)] += mwh
        elif not {source, target} & looping:
            opened[source, target] += mwh
    return opened


def _positions(flows_mwh: Flows, sizes_mwh: Mapping[FlowNode, float], height_px: float) -> dict[str, list[float]]:
    """The nodes' centres: electricity along the top, heat and gas along the bottom."""
    places = _places(flows_mwh)
    columns = defaultdict(list)
    for node in sorted(places, key=lambda node: (places[node][0], round(places[node][1], 6), -sizes_mwh[node])):
        columns[places[node][0]].append(node)
    px_per_mwh = min(
        (height_px - _PAD_PX * (len(nodes) - 1)) / sum(sizes_mwh[node] for node in nodes) for nodes in columns.values()
    )
    x, y = {}, {}
    for position, nodes in enumerate(columns.values()):
        free_px = height_px + _PAD_PX - sum(sizes_mwh[node] * px_per_mwh + _PAD_PX for node in nodes)
        top_px = 0.0
        for node in nodes:
            size_px = sizes_mwh[node] * px_per_mwh
            is_low = places[node][1] > 1.5 or places[node][0] >= _OTHER_PLACE[0]
            y[node] = (top_px + size_px / 2 + free_px * is_low) / height_px
            x[node] = 0.993 if position == len(columns) - 1 else 0.007 + position / (len(columns) - 0.2)
            top_px += size_px + _PAD_PX
    return {"x": [x[node] for node in sizes_mwh], "y": [max(y[node], 1e-3) for node in sizes_mwh]}


def _pale(colour: str) -> str:
    return f"rgba({','.join(str(round(255 * share)) for share in to_rgb(colour))},0.25)"


def sankey(run: Run) -> Chart:
    """Empty for a run without devices.csv."""
    if not (flows_mwh := _without_loops(energy_flows(run)) if run.has_devices else {}):
        return {"data": [], "layout": LAYOUT | {"title": {"text": ""}}}
    most_mwh = max(flows_mwh.values())
    unit, mwh = next(((unit, mwh) for unit, mwh in (("TWh", 1e6), ("GWh", 1e3)) if most_mwh >= 10 * mwh), ("MWh", 1.0))
    through_mwh: dict[FlowNode, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for ends, flow_mwh in flows_mwh.items():
        for side, node in enumerate(ends):
            through_mwh[node][side] += flow_mwh
    sizes_mwh, nodes = {node: max(sides) for node, sides in through_mwh.items()}, list(through_mwh)
    height_px = 200 + 16 * len(nodes)
    positions = _positions(flows_mwh, sizes_mwh, height_px)
    y = dict(zip(nodes, positions["y"], strict=True))
    flows_mwh = dict(sorted(flows_mwh.items(), key=lambda flow: y[flow[0][0]] + y[flow[0][1]]))  # uncrosses links
    trace = {
        "type": "sankey",
        "valuesuffix": f" {unit}",
        "valueformat": ",.4~r",
        "textfont": {"shadow": "none"},
        "node": {
            "label": [f"{plain_text(node.label)} {number(size / mwh)}" for node, size in sizes_mwh.items()],
            "color": [node.colour for node in nodes],
            "line": {"width": 0},
            "align": "center",
            "pad": _PAD_PX,
            "thickness": 14,
            **positions,
        },
        "link": {
            "sort": "input",
            "source": [nodes.index(source) for source, _ in flows_mwh],
            "target": [nodes.index(target) for _, target in flows_mwh],
            "value": [flow_mwh / mwh for flow_mwh in flows_mwh.values()],
            "color": [_pale((source if source.carrier else target).colour) for source, target in flows_mwh],
        },
    }
    size = {"height": height_px + _MARGIN["t"] + _MARGIN["b"], "margin": _MARGIN, "hovermode": "closest"}
    return {"data": [trace], "layout": LAYOUT | size | {"title": {"text": f"Over the whole run, in {unit}"}}}
