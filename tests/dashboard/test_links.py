"""A copied link shows the same thing, also later."""

from playwright.sync_api import expect

from tests.dashboard.data import DATES, WEEKLY, send, weeks_ago


def follow(visit, address):
    visit.go("")
    return visit.go(address.partition("#/")[2])


def test_a_link_keeps_its_week_until_the_latest_is_asked_for(visit, server):
    spec = server.create(epsilon=8, **WEEKLY)
    for ago in (4, 3):
        send(server, spec, [{"a": 1}] * (500 + ago), ago, round=weeks_ago(ago))
    results = visit.open(spec).url
    changes = visit.go(f"collections/{spec['id']}/changes").url
    send(server, spec, [{"b": 1}] * 600, round=weeks_ago(2))

    follow(visit, changes)
    expect(visit.card("Answer")).to_contain_text("No clear change")
    visit.button("Show the latest").click()
    expect(visit.card("Answer")).to_contain_text("2 keys changed")
    follow(visit, results)
    expect(visit.card("Summary")).to_contain_text(f"503{DATES[3]}")
    visit.button("Refresh").click()
    expect(visit.card("Summary")).to_contain_text(f"600{DATES[2]}")


def test_a_link_opens_a_keys_page_and_a_search_and_back_closes_the_page(visit, usage):
    page = visit.open(usage, "/segments")
    page.get_by_label("Search keys").fill("lyr")
    names = visit.card("Key by key").locator("figure").first.locator("button.key")
    expect(names).to_have_text(["Lyrics"])
    names.click()
    dialog = page.get_by_role("dialog", name="Lyrics")
    expect(dialog).to_contain_text("Over time")
    address, below = page.url, names.element_handle()
    page.go_back()
    expect(dialog).to_have_count(0)
    assert below.evaluate("(name) => name.isConnected")

    follow(visit, address)
    expect(dialog).to_contain_text("Over time")
    visit.close_key()
    expect(names).to_have_text(["Lyrics"])
