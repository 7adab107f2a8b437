"""The load flows that follow the cells' operation, and their audit by pandapower and pandapipes."""
