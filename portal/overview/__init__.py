"""The start page's figures, first steps and leaderboard, and the formatting of log entries."""
