from tests.routes.table import DECIDERS, MEMBERS, SUPPORT, get, patch, post

ROUTES = [
    *get("/search?q=a", MEMBERS),
    *get("/api/v1/search?q=a", MEMBERS),
    *post("/leaderboard", MEMBERS),
    *get("/api/v1/figures", DECIDERS | SUPPORT),
    *get("/api/v1/leaderboard", MEMBERS),
    *patch("/api/v1/leaderboard", MEMBERS, listed=False),
]
