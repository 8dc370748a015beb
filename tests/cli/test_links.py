def test_links_let_one_label_and_another_read_until_they_are_revoked(
    shell, gems, sqlite_url, start_server
):
    url = start_server(sqlite_url).url
    session = f"gems --server {url}"
    made = shell.json(f"create gems.csv --label price --budget 10 --name {session}")
    ann, _ = shell.json(f"links make {session} ann bob")
    assert ann["link"] == f"{url}/label#session={made['id']}&token={ann['token']}"
    reader = shell.output(f"links make {session} --read-only").strip()
    assert reader.startswith(f"{url}/results#session={made['id']}&token=")

    output = shell.output(f"label '{ann['link']}'", "".join(f"{n}\n" for n in range(10)))
    assert "as ann" in output
    assert "Next" not in output
    assert "from 10 labels" in " ".join(shell.output(f"model '{reader}'").split())
    assert shell.error(f"delete '{reader}' --yes")
    assert "in quotes" in shell.error(f"label '{ann['link'].partition('&')[0]}'", code=2)

    assert "Did you mean 'ann'?" in shell.error(f"links revoke {session} anne")
    shell.output(f"links revoke {session} ann")
    assert "revoked" in shell.error(f"label '{ann['link']}'")
    listed = shell.output(f"links list {session}")
    assert [line[36:] for line in listed.splitlines()] == ["for", "bob", "reading results"]
    assert shell.json(f"status {session}")["labels"] == 10
