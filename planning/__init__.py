"""Blind zones, network design and feasibility."""
