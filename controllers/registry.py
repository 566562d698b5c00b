"""The built-in controllers by name. Importing this loads no solver."""

from importlib import import_module

from controllers.interface import Controller

BUILT_IN = {
    "gbd": "predictive:Gbd",
    "gbd-classic": "predictive:GbdClassic",
    "fixed-flow": "predictive:FixedFlow",
    "steady": "predictive:Steady",
    "heat-led": "baselines.heat_led:HeatLed",
    "price-led": "baselines.price_led:PriceLed",
    "robust": "robust:Robust",
}
OPTIMISING = set(BUILT_IN) - {"heat-led", "price-led"}


def built_in(name: str) -> type[Controller]:
    module, class_name = BUILT_IN[name].split(":")
    return getattr(import_module(f"controllers.{module}"), class_name)
