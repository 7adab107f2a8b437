"""HyFlow: a cellular model of electricity, gas and heat networks."""

__version__ = "0.1.0"
