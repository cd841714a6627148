import pytest


@pytest.mark.parametrize("command", ["inspect data.csv", "estimates {id}", "table {id}"])
def test_a_csv_starts_with_excels_mark_on_request(tercet, server, tmp_path, command):
    (tmp_path / "data.csv").write_text("user,key,weight\nann,Amélie,1\n")
    command = command.format(**server.create())
    plain, marked = (tercet(f"{command} --format csv {flag}")[1] for flag in ("", "--bom"))
    assert marked == "\ufeff" + plain
    assert "--format csv" in tercet(f"{command} --format json --bom")[2]


def test_replay_names_the_line_of_a_key_that_is_too_long(run, tmp_path):
    (tmp_path / "log.csv").write_text(f"user,event\np1,go\np2,go\np2,{'y' * 257}\n")
    command = "replay log.csv --repeats count --keys-only --epsilon 2"
    status, _, messages = run(command)
    assert (status, "nothing was sent: log.csv: line 4: " in messages) == (1, True)
    assert run(f"{command} --top 1")[0] == 0
