"""Running a plan over paths, here or on a cluster, and summing what comes out."""
