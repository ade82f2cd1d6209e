use std::{
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicU8, Ordering::SeqCst},
    },
    time::Duration,
};

use super::fetch;
use crate::{
    io::{
        Access, Client, Download, Location, RangedFile,
        cache::{Cache, CacheRecord},
    },
    testing::{
        block_on,
        server::{Reply, Server},
    },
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
fn a_token_is_never_stored_readably() {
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

#[test]
fn addresses_that_differ_never_share_an_entry() {
    let server = Server::start(|request| {
        Reply::ok(request.target.len().to_string()).with("cache-control", "max-age=600")
    });
    let folder = tempfile::tempdir().unwrap();
    for target in ["a", "a?design=1", "a?design=22", "a?key=1", "a?key=22"].repeat(2) {
        let expected = (target.len() + 1).to_string();
        assert_eq!(
            fetch(&client(folder.path()), &server.at(target)),
            Ok(Some(expected))
        );
    }
    assert_eq!(server.requests().len(), 5);
}

#[test]
fn entries_under_the_first_releases_keys_are_used_unless_they_may_be_another_layers() {
    let server = Server::start(|_| Reply::ok("new"));
    for (target, expected) in [
        ("a?v=2", "old"),
        ("a?v=2&key=k3y5", "old"),
        ("a?v=2&design=1", "new"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let record =
            CacheRecord::default().renewed(&Default::default(), Some(Duration::from_secs(600)));
        Cache::new(folder.path(), 1 << 20).put(
            &format!("{}\n\n\n0", server.at("a?v=2")),
            &record,
            b"old",
        );
        let found = [(); 2].map(|()| fetch(&client(folder.path()), &server.at(target)).unwrap());
        assert_eq!(found, both(expected));
    }
}

#[test]
fn a_cached_redirect_keeps_its_key() {
    let server = Server::start(|request| match request.path() {
        "/moved" => Reply::status(302).with("location", "/a?key=k3y5"),
        _ => Reply::ok("manifest").with("cache-control", "max-age=600"),
    });
    let folder = tempfile::tempdir().unwrap();
    let url = server.at("moved?key=k3y5").parse().unwrap();
    for _ in 0..2 {
        let download = block_on(client(folder.path()).get(&url, &Default::default()))
            .unwrap()
            .found()
            .unwrap();
        assert!(download.location == Location::parse(&server.at("a?key=k3y5")).unwrap());
        block_on(download.decode(|_| Ok(()))).unwrap();
    }
    assert_eq!(server.requests().len(), 2);
}

#[test]
fn pieces_of_a_replaced_file_are_never_mixed_with_the_old_ones() {
    let version = Arc::new(AtomicU8::new(1));
    let theirs = version.clone();
    let server = Server::start(move |request| {
        let version = theirs.load(SeqCst);
        Reply::ranged(request, &[0, 0, version, version])
            .with("etag", version)
            .with("cache-control", "max-age=600")
    });
    let folder = tempfile::tempdir().unwrap();
    let access = Access::new(Arc::new(client(folder.path())));
    let location = Location::parse(&server.at("a")).unwrap();
    let keep = |download: Download| block_on(download.decode(|bytes| Ok(bytes[0]))).unwrap();
    let open = || {
        let (file, start) = block_on(RangedFile::open(&access, &location, 2)).unwrap();
        keep(start);
        file
    };
    let first = open();
    assert_eq!(block_on(first.read(2..3)).map(keep), Ok(1));
    version.store(2, SeqCst);
    assert!(
        block_on(first.read(3..4))
            .map(keep)
            .unwrap_err()
            .message
            .contains("replaced")
    );
    assert_eq!(block_on(open().read(2..3)).map(keep), Ok(2));
}

#[test]
fn a_range_may_come_with_the_status_of_a_whole_file() {
    let server = Server::start(|request| Reply::ranged(request, b"abcdef").with_status(200));
    let location = Location::parse(&server.at("a")).unwrap();
    let (file, _) = block_on(RangedFile::open(&Access::default(), &location, 2)).unwrap();
    assert_eq!(block_on(file.read(3..5)).unwrap().bytes, b"de");
}
