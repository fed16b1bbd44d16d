"""The life of an upload: who sees it, how long it is kept, and its erasure."""
