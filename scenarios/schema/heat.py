"""The heat network."""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from scenarios.keys import AtNode, Model, Name, Named, Varying

_UNDER_LIMIT_K = 5.0


class Pipe(Model):
    """A supply pipe and its equal return pipe."""

    from_node: Name
    """The end where a positive supply flow enters."""
    to_node: Name
    """The end where a positive supply flow leaves."""
    length_m: PositiveFloat
    """Length of the route."""
    diameter_m: PositiveFloat
    """Inner diameter."""
    loss_w_mk: NonNegativeFloat
    """Heat loss of each of the two pipes, per metre and per kelvin above the ground."""
    roughness_mm: NonNegativeFloat = 0.1
    """Roughness of the inner surface."""
    wall_thickness_m: NonNegativeFloat = 0.0
    """Thickness of the carrier pipe. With 0 the wall stores no heat."""
    wall_density_kg_m3: PositiveFloat = 7850.0
    """Density of the carrier pipe; the default is steel's."""
    wall_specific_heat_j_kgk: PositiveFloat = 480.0
    """Specific heat of the carrier pipe; the default is steel's."""
    m_max_kg_s: PositiveFloat | None = None
    """Greatest flow that a dispatch may plan. None leaves it to the pressure limits."""


class Node(Model):
    """Where a heat node lies."""

    x: float | None = None
    """Distance to the east, in metres from any origin. The report draws the network by it."""
    y: float | None = None
    """Distance to the north."""
    elevation_m: float | None = None
    """Height above any level. None takes it from the nodes around."""


class Bypass(AtNode):
    """A valve from supply to return that keeps water moving where nothing else is drawn."""

    t_supply_c: float | None = None
    """The temperature that its thermostat keeps at the node. None means a fixed flow."""
    m_kg_s: PositiveFloat | None = None
    """The fixed flow, or with a thermostat the flow when fully open. None sizes that, on
    loading, so that the water cools by 5 K on its way from the farthest source."""

    @property
    def m_max_kg_s(self) -> float | None:
        return self.m_kg_s


class Water(Model):
    """Properties of the water, taken as constant. The defaults hold near 75 °C."""

    density_kg_m3: PositiveFloat = 975.0
    """Density."""
    specific_heat_j_kgk: PositiveFloat = 4190.0
    """Specific heat."""
    viscosity_pa_s: PositiveFloat = 3.8e-4
    """Dynamic viscosity."""


class CurvePoint(Model):
    """A point of the weather curve."""

    t_outdoor_c: float
    """Outdoor temperature."""
    t_supply_c: float
    """Supply temperature at that outdoor temperature."""


class HeatNetwork(Model):
    """The heat network. Its nodes are those that its pipes and elements name.

    The heat units and tanks at one node form a source, with one pump and one outlet temperature.
    """

    pipes: Named[Pipe] = Field(default={})
    """Pairs of supply and return pipes. They may form loops."""
    nodes: Named[Node] = Field(default={})
    """Places of nodes. A node needs no entry."""
    bypasses: Named[Bypass] = Field(default={})
    """Valves that keep an idle branch or plant warm."""
    water: Water = Water()
    """Properties of the water."""
    t_ground_c: Varying = 5.0
    """Temperature around the pipes."""
    t_supply_min_c: float = 65.0
    """Operating limit at every node."""
    t_supply_max_c: float = 120.0
    """Operating limit at every node."""
    t_return_min_c: float = 25.0
    """Operating limit at every node."""
    t_return_max_c: float = 80.0
    """Operating limit at every node."""
    t_supply_ramp_k_per_h: PositiveFloat | None = None
    """Fastest change of a source's temperature, which spares the pipes. None means no limit."""
    trip_margin_k: PositiveFloat = 10.0
    """A source cuts its heat back at this much above `t_supply_max_c`."""
    weather_curve: tuple[CurvePoint, ...] = ()
    """Supply temperature under local control, linear between points and level beyond them.
    With no points it is 5 K under `t_supply_max_c`."""
    p_static_bar: PositiveFloat = 9.0
    """Pressure midway between supply and return, held at the main source's elevation."""
    p_min_bar: NonNegativeFloat = 2.0
    """Least pressure at any node."""
    p_max_bar: PositiveFloat = 16.0
    """Greatest pressure at any node."""
    dp_min_bar: NonNegativeFloat = 0.5
    """Least differential pressure across a substation."""
    pump_head_max_bar: PositiveFloat = 14.0
    """Greatest head of a source's pump."""
    pump_efficiency: float = Field(default=0.75, gt=0, le=1)
    """Hydraulic power per electric power."""
    pump_bus: Name | None = None
    """Bus that feeds the pumps of sources with no electric unit. Others use their unit's bus.
    None means the bus of the first electric heat unit, or else the first bus."""
    main_source: Name | None = None
    """Node of the source that supplies whatever flow the others do not.
    None means the source of greatest heat capacity."""

    @property
    def curve(self) -> list[CurvePoint]:
        """The weather curve from cold to mild, or the one point that stands in for it."""
        level = CurvePoint(t_outdoor_c=0, t_supply_c=self.t_supply_max_c - _UNDER_LIMIT_K)
        return sorted(self.weather_curve, key=lambda point: point.t_outdoor_c) or [level]

    @property
    def dp_max_bar(self) -> float:
        """The greatest differential pressure that the pumps and the pressure limits allow."""
        headroom_bar = min(self.p_max_bar - self.p_static_bar, self.p_static_bar - self.p_min_bar)
        return min(self.pump_head_max_bar, 2 * headroom_bar)
