"""Answers built on frontiers and allocations."""
