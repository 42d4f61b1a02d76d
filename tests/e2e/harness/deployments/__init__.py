"""Ways to run the daemon: behind a core, with a partner, in a cluster, from a package."""
