"""Manifests, downloads and the simulator."""
