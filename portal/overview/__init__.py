"""The view from above: daily figures of the queue, and the leaderboard."""
