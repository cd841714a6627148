import json

from tests.server.conftest import serving


def test_it_prints_users_and_retention(run, tmp_path):
    with serving(f"sqlite:///{tmp_path / 'tercet.db'}") as api:
        spec = api.create(id="usage", period="week", grace_hours=336)
        command = f"activity usage --url {api.url} --token {api.admin_token}"
        assert "check_in" in run(command)[1]
        for _ in range(4):
            api.check_in(spec, "2030-W04")
        api.check_in(spec, "2030-W05", 1, 1)
        lines = [" ".join(line.split()) for line in run(command)[1].splitlines()]
        assert lines[0].startswith("4 different devices in 2030-W04")
        assert "2030-W04 2030-01-21 4 4 0 0 0% so far" in lines
        assert "2030-W04 4 25.0%" in lines
        assert json.loads(run(f"{command} --round latest --format json")[1])["distinct"] == 1
        assert run(f"{command} --format csv")[1].startswith("round,round_start,active,new,")
