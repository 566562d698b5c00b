"""The one engine that moves time forward: heat network, units, buildings, grid and accounts."""
