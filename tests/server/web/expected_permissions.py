"""Who may call each route. Written from the docs: nothing here is read from the code.

The campaign is a round of a series. "Organizers" are its own, those of its series, and site administrators.
"""

_CAMPAIGN = "/api/v1/campaigns/{slug}"
_SERIES = "/api/v1/series/{slug}"
_SUBMISSION = "/api/v1/submissions/{submission_id}"
_CHANGING_TEAMS = "POST /teams, PATCH /teams/{team_id}, DELETE /teams/{team_id}, POST /teams/{team_id}/token"
_APPOINTING = "POST /organizers, DELETE /organizers/{organizer_id}"

# audience -> the start of a path -> its routes
_TABLE = {
    "anyone": {
        "": """
            GET /, GET /setup, GET /sign-in, GET /new-token, GET /static/{name}, GET /docs/{name:path},
            GET /install/{name}, GET /healthz, GET /readyz, GET /openapi.json,
            GET /series/{slug}, GET /series/{slug}/leaderboard
        """,
        "/api/v1": """
            GET /openapi.json, GET /campaigns, GET /series, GET /series/{slug}, POST /setup, POST /session,
            POST /team-session, DELETE /session, POST /lost-token, POST /new-token
        """,
        _CAMPAIGN: "OPTIONS /uploads",
        _SERIES: "POST /join-requests, GET /leaderboard, GET /leaderboard.csv, GET /charts/rounds.{chart_format}",
    },
    "anyone, but in a draft only its own people": {
        "": "GET /campaigns/{slug}",
        "/api/v1": "GET /campaigns/{slug}",
        _CAMPAIGN: "POST /join-requests, GET /announcements",
    },
    "administrators": {
        "": "GET /metrics, GET /organizers, GET /new-series, GET /new-campaign",
        "/api/v1": """
            POST /campaigns, POST /series, DELETE /series/{slug}, GET /organizers, POST /organizers,
            PATCH /organizers/{organizer_id}, DELETE /organizers/{organizer_id}, GET /tokens, DELETE /tokens/{token_id},
            GET /audit, GET /queue, GET /outbox, POST /outbox/retry
        """,
        _CAMPAIGN: _APPOINTING,
        _SERIES: _APPOINTING,
    },
    "any organizer of anything": {
        "": "GET /account",
        "/api/v1": "GET /baseline-kinds, PUT /account/password, PUT /account/email, POST /account/token",
    },
    "organizers of the series": {
        "": "GET /series/{slug}/control",
        "/api/v1": "PATCH /series/{slug}",
        _SERIES: f"GET /teams, GET /organizers, GET /audit, {_CHANGING_TEAMS}",
        _CAMPAIGN: f"POST /texts, {_CHANGING_TEAMS}",
    },
    "organizers": {
        "/campaigns/{slug}": "GET /control, GET /preview, GET /settings, GET /review, GET /audit, GET /analysis",
        "/api/v1": "PATCH /campaigns/{slug}, DELETE /campaigns/{slug}, DELETE /submissions/{submission_id}",
        _CAMPAIGN: """
            GET /preview, POST /open, POST /close, GET /finals, POST /finalize, POST /release, GET /audit, GET /archive,
            GET /teams, GET /acceptances, GET /organizers, GET /submissions.zip,
            POST /announcements, PUT /announcements/{announcement_id}, DELETE /announcements/{announcement_id},
            POST /baselines, PUT /reference, PUT /reference/bets, PUT /outside-figures, GET /correlations,
            GET /charts/zipf.{chart_format}, GET /review, PUT /exclusions/{item_id}, DELETE /exclusions/{item_id}
        """,
        _SUBMISSION: "POST /rescore, POST /disqualify, POST /restore, PATCH /system",
    },
    "teams": {
        "": "GET /campaigns/{slug}/team",
        _CAMPAIGN: """
            GET /team, POST /team/token, PUT /team/contact, POST /team/terms, PUT /team/final-endpoint,
            POST /team/final-run, POST /submissions, POST /endpoints, GET /systems,
            GET /systems/{name:path}/vocabulary, PUT /systems/{name:path}/vocabulary,
            PUT /systems/{name:path}/pin, PUT /systems/{name:path}/pp-is, PATCH /systems/{name:path}/facts,
            POST /uploads, GET /uploads,
            HEAD /uploads/{upload_id}, PATCH /uploads/{upload_id}, DELETE /uploads/{upload_id}
        """,
    },
    "organizers and teams": {
        "": "GET /campaigns/{slug}/exclusions",
        _CAMPAIGN: "GET /submissions, GET /connections, POST /connections, PUT /systems/{name:path}/tokenizer",
    },
    "its team alone": {_SUBMISSION: "PUT /connection, POST /exchange"},
    "organizers, and teams once it is open": {
        "": "GET /campaigns/{slug}/leaderboard",
        _CAMPAIGN: """
            GET /items, GET /vocabulary, GET /training, GET /practice/items, GET /practice/answers,
            GET /practice/windows, GET /practice/passages, GET /leaderboard, GET /leaderboard.csv, GET /leaderboard.tex,
            GET /paper-tables.tex, GET /paper-tables.csv, GET /fact-sheets.tex, GET /charts/leaderboard.{chart_format}
        """,
    },
    "organizers, and teams after release": {
        _CAMPAIGN: """
            GET /answers, GET /windows, GET /sentences, GET /manifest, GET /passages, GET /exclusions, GET /baselines
        """,
    },
    "organizers and its team": {
        "": "GET /submissions/{submission_id}",
        "/api/v1": "GET /submissions/{submission_id}",
        _SUBMISSION: "GET /file, GET /prediction, POST /cancel, POST /withdraw, PUT /service",
    },
    "organizers, and its team after release": {
        "": "GET /submissions/{submission_id}/comparison",
        _SUBMISSION: """
            GET /items, GET /items.csv, GET /windows.csv, GET /curves, GET /comparison/{other_id},
            GET /charts/{chart}.{chart_format}, GET /passages.csv, GET /tokens.csv, GET /difference/{other_id}
        """,
    },
}
AUDIENCES = {
    (method, start + rest): audience
    for audience, groups in _TABLE.items()
    for start, routes in groups.items()
    for method, rest in map(str.split, routes.split(","))
}
