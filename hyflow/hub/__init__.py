"""The energy hub: least-cost dispatch and the flexibility band."""
