"""A day on the market: the bids, the auction, and the plan that follows it."""
