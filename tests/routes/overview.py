from tests.routes.table import DECIDERS, MEMBERS, SUPPORT, get, patch, post

ROUTES = [
    *post("/leaderboard", MEMBERS),
    *get("/api/v1/figures", DECIDERS | SUPPORT),
    *get("/api/v1/leaderboard", MEMBERS),
    *patch("/api/v1/leaderboard", MEMBERS, listed=False),
]
