"""What is kept as it was asked for, and what the admin is told about it."""

import tomllib

import pytest

from tests.support.reports import problem
from tests.support.server import ON_SQLITE

pytestmark = ON_SQLITE
FEW = [f"k{number}" for number in range(10)]
MORE = [f"m{number}" for number in range(100)]
COMPOSED, DECOMPOSED = "Caf\u00e9", "Cafe\u0301"


def patch(api, spec, **changes):
    return api.http.patch(f"/v1/collections/{spec['id']}", json=changes).raise_for_status().json()


def differences(api, spec, **body):
    path = f"/v1/collections/{spec['id']}/differences"
    return api.http.post(path, json=body | {"id": spec["id"]}).raise_for_status().json()


@pytest.mark.parametrize("when", ["at creation", "later"])
def test_a_cap_that_is_not_needed_yet_is_kept_and_starts_when_it_is(api, when):
    body = {"keys": FEW, "epsilon": 1}
    if when == "later":
        spec = api.create(**body)
        assert differences(api, spec, **body, max_pairs=6)["patch"] == {"max_pairs": 6}
        answer = patch(api, spec, max_pairs=6)
    else:
        answer = spec = api.create(**body, max_pairs=6)
    assert answer["max_pairs"] is None
    assert "cap of 6 is not needed yet" in answer["warnings"][0]
    assert api.get(spec, "definition")["max_pairs"] == 6
    assert api.get(spec, "summary")["asked_max_pairs"] == 6
    assert differences(api, spec, **body, max_pairs=6)["differences"] == []
    grown = patch(api, spec, add_keys=MORE)
    assert (grown["max_pairs"], grown["effective_epsilon"], "warnings" in grown) == (6, 1, False)


def test_a_cap_that_was_taken_back_or_can_never_apply_does_not_start(api):
    taken_back = api.create(keys=FEW, epsilon=1, max_pairs=6)
    patch(api, taken_back, max_pairs=None)
    body = {"keys": FEW, "epsilon": 2, "mechanism": "kvue", "max_pairs": 6}
    named = api.create(**body)
    assert named["warnings"] == ["kvue counts every pair, so max_pairs has no effect."]
    assert differences(api, named, **body)["differences"] == []
    for spec in (taken_back, named):
        assert patch(api, spec, add_keys=MORE)["max_pairs"] is None


@pytest.mark.parametrize(("listed", "other"), [(COMPOSED, DECOMPOSED), (DECOMPOSED, COMPOSED)])
def test_another_unicode_spelling_is_the_same_key(api, listed, other):
    spec = api.create(keys=[listed], epsilon=2)
    assert differences(api, spec, keys=[other], epsilon=2)["differences"] == []
    assert patch(api, spec, add_keys=[other])["keys"] == [listed]
    assert api.get(spec, "estimates", key=other)["estimates"][0]["key"] == listed


def test_two_spellings_given_at_creation_stay_apart_with_a_warning(api):
    spec = api.create(keys=[COMPOSED, DECOMPOSED])
    assert "'Caf\\xe9' and 'Cafe\\u0301'" in spec["warnings"][0]
    assert api.get(spec, "estimates", key=DECOMPOSED)["estimates"][0]["key"] == DECOMPOSED


@pytest.mark.parametrize("key", ["voice search", "VoiceSearch", "Voice search\u200b"])
def test_a_key_that_looks_like_another_is_added_with_a_warning(api, key):
    spec = api.create(keys=["Voice search", "a", "A"], epsilon=2)
    [before] = differences(api, spec, keys=[key, "b"], epsilon=2)["warnings"]
    current = patch(api, spec, add_keys=[key, "b"])
    assert (current["warnings"], current["keys"][3]) == ([before], key)
    assert '"Voice search" and' in before
    assert before.isprintable()


def test_the_file_hides_no_character_and_no_retired_value(api):
    odd = ["a\u202eb", "\x7f\x85", "\u2028", "\U000e0041", 'é"\\']
    spec = api.create(keys=odd, title="\u200f", segments={"version": ["1.0", "1.1"]})
    patch(api, spec, retire_segment_values={"version": ["1.0"]})
    file = api.http.get(f"/v1/collections/{spec['id']}/definition?format=toml").text
    assert file.replace("\n", "").isprintable()
    assert '# Retired from the segment version, with its history kept: ["1.0"]\n' in file
    assert tomllib.loads(file)["collections"][spec["id"]]["keys"] == odd


def test_a_misspelt_field_gets_a_suggestion(api):
    answer = api.http.patch(f"/v1/collections/{api.create()['id']}", json={"Grace-hours": 1})
    assert problem(answer, 422, "invalid-request") == "unknown field; did you mean grace_hours?"


def test_tokens_of_a_deleted_id_are_named_and_can_be_revoked(api):
    def reaches(token, collection):
        headers = {"Authorization": f"Bearer {token['token']}"}
        return api.anonymous.get(f"/v1/collections/{collection}/summary", headers=headers)

    id, other = api.create()["id"], api.create()["id"]
    only, both = api.token("analyst", [id]), api.token("analyst", [id, other, "typo"])
    assert "warnings" not in only
    assert [warning.split(".")[0] for warning in both["warnings"]] == [
        "No collection has the id typo"
    ]
    deleted = api.http.delete(f"/v1/collections/{id}")
    listed = {token["id"] for token in api.get({"id": id}, "tokens")["tokens"]}
    again = api.create(id=id)
    for token in (only, both):
        assert token["id"] in listed
        assert token["id"] in deleted.headers["Warning"]
        assert token["id"] in again["warnings"][-1]
        assert reaches(token, id).status_code == 200

    deleted = api.http.delete(f"/v1/collections/{id}?revoke_tokens=true")
    assert (deleted.status_code, "Warning" in deleted.headers) == (204, False)
    assert len(api.create(id=id)["warnings"]) == 1
    answers = [reaches(only, id), reaches(both, id), reaches(both, other)]
    assert [answer.status_code for answer in answers] == [401, 403, 200]
