"""From windows to states, as the edge decides."""
