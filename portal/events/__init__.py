"""Events with limited places, and the supervisors who approve taking part."""
