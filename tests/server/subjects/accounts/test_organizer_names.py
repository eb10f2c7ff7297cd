"""Organizers' names differ by more than case or spacing."""

PASSWORD = "a long password"


def add(server, name, expect=201):
    return server.organizer.post("/organizers", expect, json={"name": name, "password": PASSWORD}).json()


def test_no_account_is_made_beside_one_that_looks_the_same(local):
    campaign = local.campaign()
    add(local, "The Chair")
    assert "named The Chair" in add(local, "thechair", 409)["detail"]
    appointing = f"{campaign.path}/organizers"
    local.organizer.post(appointing, 409, json={"name": "the chair", "password": PASSWORD})
    assert "there is The Chair" in local.organizer.post(appointing, 404, json={"name": "the chair"}).json()["detail"]


def test_each_of_a_stored_pair_still_signs_in_as_itself(local):
    add(local, "Chair")
    add(local, "other")
    with local.site.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE organizers SET name = 'chair' WHERE name = 'other'")
    for name in ("Chair", "chair"):
        local.browser().post("/api/v1/session", json={"name": name, "password": PASSWORD}).raise_for_status()
        assert local.organizer.get("/audit").json()[0]["actor"] == f"organizer {name}"
