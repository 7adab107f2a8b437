"""What gas and heat nets of a user share: their place in the region, and the comparison with pandapipes."""
