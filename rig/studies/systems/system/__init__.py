"""The study `system`: block diagrams, fault trees, phases and event trees."""
