"""Files of power, gas and heat nets, read as plain data."""
