"""Who may call each route. Written from the docs: nothing here is read from the code."""

_CAMPAIGN = "/api/v1/campaigns/{slug}"
_SUBMISSION = "/api/v1/submissions/{submission_id}"

# audience -> the start of a path -> its routes
_TABLE = {
    "anyone": {
        "": "GET /, GET /setup, GET /sign-in, GET /static/{name}, GET /healthz, GET /readyz, GET /openapi.json",
        "/api/v1": """
            GET /openapi.json, GET /campaigns, POST /setup, POST /session, POST /team-session, DELETE /session
        """,
        _CAMPAIGN: "OPTIONS /uploads",
    },
    "anyone, but in a draft only its own people": {
        "": "GET /campaigns/{slug}",
        "/api/v1": "GET /campaigns/{slug}",
        _CAMPAIGN: "POST /join-requests",
    },
    "organizers": {
        "": "GET /metrics, GET /organizers, GET /new-campaign",
        "/campaigns/{slug}": "GET /control, GET /preview, GET /settings, GET /review, GET /audit, GET /analysis",
        "/api/v1": """
            POST /campaigns, PATCH /campaigns/{slug}, DELETE /campaigns/{slug}, GET /baseline-kinds,
            GET /organizers, POST /organizers, DELETE /organizers/{organizer_id}, PUT /account/password,
            POST /account/token, GET /tokens, DELETE /tokens/{token_id}, GET /audit, GET /queue
        """,
        _CAMPAIGN: """
            GET /preview, POST /open, POST /close, GET /finals, POST /finalize, POST /release, GET /audit, GET /archive,
            GET /teams, POST /teams, PATCH /teams/{team_id}, DELETE /teams/{team_id}, POST /teams/{team_id}/token,
            POST /baselines, PUT /reference, PUT /reference/bets, PUT /outside-figures, GET /correlations,
            GET /charts/zipf.{chart_format}, GET /review, PUT /exclusions/{item_id}, DELETE /exclusions/{item_id}
        """,
        _SUBMISSION: "POST /rescore",
    },
    "teams": {
        "": "GET /campaigns/{slug}/team",
        _CAMPAIGN: """
            GET /team, POST /team/token, PUT /team/final-endpoint, POST /team/final-run,
            POST /submissions, POST /endpoints, GET /systems,
            GET /systems/{name:path}/vocabulary, PUT /systems/{name:path}/vocabulary,
            PUT /systems/{name:path}/pin, PUT /systems/{name:path}/pp-is,
            POST /uploads, GET /uploads,
            HEAD /uploads/{upload_id}, PATCH /uploads/{upload_id}, DELETE /uploads/{upload_id}
        """,
    },
    "organizers and teams": {_CAMPAIGN: "GET /submissions, GET /connections, POST /connections"},
    "its team alone": {_SUBMISSION: "PUT /connection, POST /exchange"},
    "organizers, and teams once it is open": {
        "": "GET /campaigns/{slug}/leaderboard",
        _CAMPAIGN: """
            GET /items, GET /vocabulary, GET /practice/items, GET /practice/answers, GET /practice/windows,
            GET /leaderboard, GET /leaderboard.csv, GET /leaderboard.tex, GET /charts/leaderboard.{chart_format}
        """,
    },
    "organizers, and teams after release": {
        _CAMPAIGN: "GET /answers, GET /windows, GET /sentences, GET /manifest, GET /exclusions",
    },
    "organizers and its team": {
        "": "GET /submissions/{submission_id}",
        "/api/v1": "GET /submissions/{submission_id}",
        _SUBMISSION: "GET /file, GET /prediction, POST /cancel, PUT /service",
    },
    "organizers, and its team after release": {
        "": "GET /submissions/{submission_id}/comparison",
        _SUBMISSION: """
            GET /items, GET /items.csv, GET /windows.csv, GET /curves, GET /comparison/{other_id},
            GET /charts/{chart}.{chart_format}
        """,
    },
}

AUDIENCES = {
    (method, start + rest): audience
    for audience, groups in _TABLE.items()
    for start, routes in groups.items()
    for method, rest in map(str.split, routes.split(","))
}
