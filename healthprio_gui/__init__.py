"""The HealthPrio window. Nothing in this package is public API."""
