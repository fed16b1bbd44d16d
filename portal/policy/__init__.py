"""The one access policy, the queries that it scopes, and the transaction of a write."""
