"""Phase 2: one strategy for each segment, within a shared budget."""
