"""MCMC on one shard of items, and the point estimate. Arrays in and out."""
