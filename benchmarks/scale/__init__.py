"""How time and memory grow, and what start-up, cubes, threads and the sampler cost."""
