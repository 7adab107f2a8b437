"""The order in which a gas shortage is met, as costs in EUR per MWh of gas. They steer, and are no cost in the results.

Plants and boilers that have a stand-in come between the stores and the must-run plants, at their market prices.
"""

STORES_PLAN = 0.005
"""Of a store that takes less than it planned, or gives less."""
TRANSIT = 0.01
STORES = 0.02
"""Of a full store that gives more. An empty one asks twice as much."""
HEADROOM = 0.1
"""The worth of gas that a plant may use beyond its plan, so that the market and the redispatch stay free."""
LAST_OF_STORES = 0.5
"""Of a store that could run empty within the window. It gives what is burnt, and holds nothing ready."""
MUST_RUN_PLANTS = 5e3
OTHER_CUSTOMERS = 1e4
PROTECTED_CUSTOMERS = 1e5
"""Households, services, and all heating."""
UNDELIVERABLE = 1e7
"""Gas that is burnt although the grid cannot deliver it. The step then counts as failed."""
