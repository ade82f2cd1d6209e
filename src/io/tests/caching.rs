use std::path::{Path, PathBuf};

use crate::{
    io::tests::fetch,
    io::{Client, cache::Cache},
    testing::server::{Reply, Server},
};

/// Each fetch is made by a new client, as after a restart.
fn fetch_twice(server: &Server, target: &str) -> ([Option<String>; 2], tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    (
        [(); 2].map(|()| {
            fetch(&client(folder.path()), &server.at(target))
                .ok()
                .flatten()
        }),
        folder,
    )
}

fn client(folder: &Path) -> Client {
    Client::new(Some(Cache::new(folder, 1 << 20)))
}

fn entries(path: &Path) -> Vec<PathBuf> {
    path.read_dir().map_or_else(
        |_| vec![path.into()],
        |found| found.flat_map(|at| entries(&at.unwrap().path())).collect(),
    )
}

fn both(text: &str) -> [Option<String>; 2] {
    [Some(text.into()), Some(text.into())]
}

#[test]
fn the_headers_decide_whether_the_server_is_asked_again() {
    for (control, requests, stored) in [
        ("max-age=600", 1, 1),
        ("max-age=0", 2, 1),
        ("no-cache", 2, 1),
        ("no-store", 2, 0),
    ] {
        let server = Server::start(move |_| Reply::ok("tile").with("cache-control", control));
        let (found, folder) = fetch_twice(&server, "a");
        assert_eq!(
            (found, server.requests().len(), entries(folder.path()).len()),
            (both("tile"), requests, stored)
        );
    }
}

#[test]
fn a_stale_entry_is_revalidated_and_becomes_fresh() {
    const DATE: &str = "Wed, 01 Jan 2020 00:00:00 GMT";
    for (validator, condition, value) in [
        ("etag", "if-none-match", "\"1\""),
        ("last-modified", "if-modified-since", DATE),
    ] {
        let server = Server::start(
            move |request| match request.header(condition) == Some(value) {
                true => Reply::status(304).with("cache-control", "max-age=600"),
                false => Reply::ok(request.repeats.to_string())
                    .with(validator, value)
                    .with("cache-control", "max-age=0"),
            },
        );
        let (found, folder) = fetch_twice(&server, "a");
        assert_eq!(
            (found, fetch(&client(folder.path()), &server.at("a"))),
            (both("0"), Ok(Some("0".into())))
        );
        assert_eq!(server.requests().len(), 2);
    }
}

#[test]
fn a_stale_entry_serves_while_the_server_is_down() {
    let server = Server::start(|request| match request.repeats {
        0 => Reply::ok("tile").with("cache-control", "max-age=0"),
        _ => Reply::status(503),
    });
    assert_eq!(
        (fetch_twice(&server, "a").0, server.requests().len()),
        (both("tile"), 2)
    );
}

#[test]
fn what_did_not_decode_is_not_kept() {
    let server = Server::start(|request| {
        Reply::ok(["<html>", "tile"][request.repeats]).with("cache-control", "max-age=600")
    });
    assert_eq!(fetch_twice(&server, "a").0, [None, Some("tile".into())]);
}

#[test]
fn a_corrupt_entry_is_fetched_again() {
    let server = Server::start(|_| Reply::ok("tile").with("cache-control", "max-age=600"));
    let (_, folder) = fetch_twice(&server, "a");
    let entry = &entries(folder.path())[0];
    std::fs::write(entry, [&std::fs::read(entry).unwrap()[..], b"s"].concat()).unwrap();
    assert_eq!(
        fetch(&client(folder.path()), &server.at("a")),
        Ok(Some("tile".into()))
    );
    assert_eq!(server.requests().len(), 2);
}

#[test]
fn a_token_reaches_neither_the_key_nor_the_disk() {
    let server = Server::start(|request| match request.path() {
        "/moved" => Reply::status(302).with("location", "/a?token=s3cret"),
        path => Reply::ok(if path == "/echo" {
            &request.target
        } else {
            "tile"
        })
        .with("cache-control", "max-age=600"),
    });
    let (_, folder) = fetch_twice(&server, "a?token=s3cret");
    assert_eq!(
        fetch(&client(folder.path()), &server.at("a?token=renewed")),
        Ok(Some("tile".into()))
    );
    assert_eq!(server.requests().len(), 1);
    for target in ["echo?token=s3cret", "moved"] {
        fetch(&client(folder.path()), &server.at(target)).unwrap();
    }
    let stored: Vec<_> = entries(folder.path())
        .iter()
        .flat_map(|entry| std::fs::read(entry).unwrap())
        .collect();
    assert!(!String::from_utf8_lossy(&stored).contains("s3cret"));
}
