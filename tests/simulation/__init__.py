"""The deterministic fault simulation. See docs/simulation.md."""
