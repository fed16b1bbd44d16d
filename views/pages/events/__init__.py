"""Events: lists, the calendar, approvals, and the people behind them."""
