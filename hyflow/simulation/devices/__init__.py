"""The accounts of single devices, plants and loads."""
