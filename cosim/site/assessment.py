"""What plant suits a site, what it yields, and what that is worth."""

from dataclasses import dataclass

from cosim.errors import InputError, nearest
from cosim.inputs.error_list import ErrorList
from cosim.site.design import penstock, turbines
from cosim.site.design import ratings as designs
from cosim.site.design.annual_energy import Energy, peak_of
from cosim.site.design.catalogue import BUILT_IN, catalogue_of, read_catalogue
from cosim.site.design.economics import Finances, capital_of
from cosim.site.design.ratings import MADE_TO_MEASURE, Design
from cosim.site.design.selection import Offer, select
from cosim.site.design.sizing import Size, best_size, weighed
from cosim.site.hydrology.statistics import Flows
from cosim.site.hydrology.usable_flow import Water, read_water
from cosim.site.schema import SECTIONS, Site

LEAST_HEAD = 1.0  # m: Abdurauf et al. 2024 find less not worthwhile.
LEAST_POWER = 20.0  # W
LEAST_SHARE_OF_HEAD = 0.5
ROTOR_PER_DEPTH = 0.8


@dataclass(frozen=True)
class TypePower:
    """At the shaft, from the site's usual flow and its gross head."""

    turbine: str
    efficiency: float
    power: float
    unsuited: str


@dataclass(frozen=True)
class Trial:
    """A design flow that was tried, with its best turbine."""

    flow: float
    turbine: str
    power: float
    yearly_energy: float
    useful_energy: float
    net_present_value: float | None


@dataclass(frozen=True)
class Assessment:
    """In SI. If no plant is feasible, `plant` is None and `why` says why."""

    name: str
    scheme: str
    head: float
    flow: float
    """The one by which plants are selected, and its `basis`."""
    basis: str
    flows: Flows | None
    types: list[TypePower]
    catalogue: str
    offers: list[Offer]
    plant: Design | None
    why: str
    energy: Energy | None
    money: Finances | None
    trials: list[Trial]
    assumed: list[str]
    """The keys that the file leaves out and that matter, with the values taken."""
    warnings: list[str]


def assess(site: Site, problems: ErrorList) -> Assessment:
    """Raises InputError, also for the `problems` found so far."""
    _check(site, problems)
    water = read_water(site, problems)
    path = catalogue_of(site.path.parent, site.top.catalogue)
    offers: list[Offer] = []
    tried: list[Size] = []
    if site.top.scheme == "in-stream":
        chosen, why = _in_stream(site, water)
    else:
        with problems.at("catalogue"):
            entries = read_catalogue(path)
        problems.raise_any()
        offers, fitting = select(site, water, entries)
        tried, chosen, why = _choose(site, water, offers, fitting)
        if len({offer.currency for offer in offers if offer.price is not None}) > 1:
            problems.warn(
                "the catalogue's prices are in several currencies, and are ranked as if in one"
            )
    if chosen and chosen.design.power < LEAST_POWER:
        why = f"it would give only {chosen.design.power:.2g} W; seek more head or water"
        chosen = None
    if chosen:
        capital = chosen.money.capital if chosen.money else None
        chosen = weighed(site, chosen.design, water.year, capital)
        _caution(site, water, chosen, problems)
    return Assessment(
        name=site.name,
        scheme=site.top.scheme,
        head=site.top.head or 0.0,
        flow=water.usual,
        basis=water.basis,
        flows=water.flows,
        types=_types(site, water),
        catalogue="Asanov et al. 2021" if path == BUILT_IN else path.name,
        offers=offers,
        plant=chosen.design if chosen else None,
        why=why,
        energy=chosen.energy if chosen else None,
        money=chosen.money if chosen else None,
        trials=[
            Trial(
                s.design.flow,
                s.design.turbine,
                s.design.power,
                s.energy.yearly,
                s.energy.useful,
                s.money.net_present_value if s.money else None,
            )
            for s in tried
        ],
        assumed=_assumed(site, chosen) if chosen else [],
        warnings=problems.warnings,
    )


def _check(site: Site, problems: ErrorList) -> None:
    """A key that was refused is not asked for again."""
    problems.raise_any()
    if site.top.scheme == "in-stream":
        for key in ("velocity", "depth", "width"):
            if not getattr(site.flow, key):
                problems.add(f"flow.{key}", "is missing; a turbine in the stream needs it")
        if (site.plant.turbine_efficiency or 0) > turbines.BETZ:
            problems.add(
                "plant.turbine_efficiency", "is above Betz's limit of 59 % for an open stream"
            )
    elif site.top.head is None:
        problems.add("head", 'is missing; give the fall from intake to turbine, as in head = "9 m"')
    with problems.at("penstock.fittings"):
        penstock.check_fittings(site.penstock)
    if site.demand.profile is not None and (
        site.demand.peak or max(site.demand.profile, default=0) < 1e-3
    ):
        problems.add("demand.profile", "give either a peak, or a profile with some power in it")
    if site.penstock.length and site.penstock.length < (site.top.head or 0):
        problems.add("penstock.length", "is less than the head that it must span; check both")


def _choose(
    site: Site, water: Water, offers: list[Offer], fitting: dict[str, Size]
) -> tuple[list[Size], Size | None, str]:
    """A plant from the catalogue is preferred, if it covers the demand about as well."""
    plant, head = site.plant, designs.gross_head(site)
    if plant.choice and plant.choice != MADE_TO_MEASURE:
        named = {offer.name: offer for offer in offers}
        if plant.choice not in named:
            remedy = nearest(plant.choice, [*named, MADE_TO_MEASURE])
            raise InputError(
                f"{site.source}: plant.choice: the catalogue has no such plant; {remedy}"
            )
        if plant.choice not in fitting:
            return [], None, f"{plant.choice} will not do: {'; '.join(named[plant.choice].reasons)}"
    if not water.year.flows.any():
        kept = [f"a residual flow of {site.flow.residual:g} m^3/s"] * bool(site.flow.residual)
        kept += ["the ice"] * bool(site.flow.ice_months)
        return [], None, "there is no water" + f" after {' and '.join(kept)}" * bool(kept)
    if plant.choice in fitting:
        return [], fitting[plant.choice or ""], "as chosen"
    if head < LEAST_HEAD:
        return (
            [],
            None,
            f'{max(head, 0):.2g} m of head is too little; under 1 m, try scheme = "in-stream"',
        )
    tried, own, why = best_size(site, water.year)
    for offer in offers if not (plant.choice or plant.turbine or plant.design_flow) else ():
        if offer.name in fitting and (
            not own or _is_as_good(fitting[offer.name], offer, own, head)
        ):
            return tried, fitting[offer.name], "the first in the catalogue that suits"
    return tried, own, f"its design flow is {why}" if own else why


def _is_as_good(bought: Size, offer: Offer, own: Size, head: float) -> bool:
    if offer.reasons or offer.demand_met is None or offer.head < LEAST_SHARE_OF_HEAD * head:
        return False
    values = [size.money.net_present_value if size.money else None for size in (bought, own)]
    if values[0] is not None and values[1] is not None:
        return values[0] >= values[1]
    return offer.demand_met >= (own.energy.demand_met or 0) - 0.01


def _in_stream(site: Site, water: Water) -> tuple[Size | None, str]:
    room = min(site.flow.depth or 0, site.flow.width or 0)
    diameter = site.plant.diameter or ROTOR_PER_DEPTH * room
    if diameter > room:
        return None, f"a rotor of {diameter:g} m does not fit into {room:g} m of water"
    if not water.year.flows.any():
        return None, "there is no water"
    design = designs.in_stream(
        site, water.gauged if water.flows and water.gauged else water.usual, diameter
    )
    size = weighed(site, design, water.year, capital_of(site.money, design.power, None))
    return size, "it is rated for the velocity that was measured"


def _types(site: Site, water: Water) -> list[TypePower]:
    head, found = max(designs.gross_head(site), 0), []
    for name, kind in turbines.TYPES.items() if site.top.scheme != "in-stream" else ():
        own = site.plant.turbine_efficiency if site.plant.turbine in (name, None) else None
        power = (own or kind.efficiency) * turbines.water_power(water.usual, head)
        found.append(
            TypePower(
                name, own or kind.efficiency, power, turbines.unsuited(name, head, water.usual)
            )
        )
    return found


def _caution(site: Site, water: Water, chosen: Size, problems: ErrorList) -> None:
    design, money = chosen.design, chosen.money
    if site.plant.turbine == design.turbine and (
        why := turbines.unsuited(design.turbine, designs.gross_head(site), design.flow)
    ):
        problems.warn(f"a {design.turbine} turbine is {why}, so its efficiency here is doubtful")
    if design.turbine == "francis" and design.head < 16:
        problems.warn(
            "under 16 m the part-load curve of a Francis turbine is not known; that for 16 m is "
            "used"
        )
    if design.name != MADE_TO_MEASURE and design.head < 0.9 * (fall := designs.gross_head(site)):
        problems.warn(
            f"{design.name} works under {design.head:g} m of the {fall:.3g} m; its intake is taken "
            "to be placed lower to suit"
        )
    if design.flow > 1.001 * (most := water.year.flows.max()):
        problems.warn(f"the river never gives its design flow, but at most {most:.3g} m^3/s")
    if design.power > 500e3:
        problems.warn(
            "this is no micro plant, and the assumptions are for small ones; limit flow.share or "
            "give a demand"
        )
    if not (site.flow.residual or site.flow.share < 1) and design.turbine != designs.IN_STREAM:
        problems.warn("no water is set aside for the river; give flow.residual or flow.share")
    if design.power < (peak := peak_of(site.demand) or 0):
        problems.warn(
            f"the plant gives {design.power / 1e3:.3g} kW, and the demand peaks at "
            f"{peak / 1e3:.3g} kW"
            + "; a larger plant.design_flow would cover it"
            * bool(design.flow < 0.99 * most)
        )
    if money and money.net_present_value is not None and chosen.energy.demand_met is None:
        problems.warn("every kWh is counted as saving diesel; give a demand for a fair value")
    if not money and site.money.model_fields_set:
        problems.warn(
            "there is no cost in the site's currency; give money.cost_per_kw or money.fixed_cost"
        )


def _assumed(site: Site, chosen: Size) -> list[str]:
    design, pipe = chosen.design, chosen.design.penstock
    own = design.name == MADE_TO_MEASURE
    shares = ["plant.downtime", *["plant.generator_efficiency"] * own]
    shares += ["penstock.allowed_loss"] * bool(pipe and not site.penstock.bore)
    shares += ["demand.load_factor"] * bool(site.demand.peak)
    shares += ["money.upkeep", "money.discount_rate"] * bool(chosen.money)
    found = {}
    for key in shares:
        table, _, name = key.partition(".")
        found[key] = f"{100 * SECTIONS[table].model_fields[name].default:g} %"
    found |= {"plant.turbine_efficiency": f"{100 * design.turbine_efficiency:g} %"} if own else {}
    found |= {"plant.diameter": f"{design.diameter:.3g} m"} if design.diameter else {}
    found |= {"money.years": str(site.money.years)} if chosen.money else {}
    if pipe:
        slenderness = penstock.MATERIALS[site.penstock.material].slenderness
        found |= {
            "penstock.length": f"{pipe.length:.4g} m",
            "penstock.material": site.penstock.material,
        }
        found |= {
            "penstock.fittings": "an entrance",
            "penstock.closing_time": f"{site.penstock.closing_time:g} s",
        }
        found |= {"penstock.wall": f"1/{slenderness:g} of the bore"}
    return [f"{key} = {value}" for key, value in sorted(found.items()) if not site.gives(key)]
