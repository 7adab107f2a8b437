"""Sites, cells and the allocation of quantities to them."""
