//! Stacks of layers, on the command line.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    path::Path,
};

use horizon_globe::TileId;
use serde_json::json;

use crate::{
    files::{self, height_png},
    finish, program, run,
    server::{Reply, Server},
};

/// The Mercator tiles of zooms 8 to 10 that hold 20.3°E 10.3°N.
const REGION: [TileId; 3] = [
    TileId::new(8, 142, 120),
    TileId::new(9, 284, 241),
    TileId::new(10, 569, 482),
];

fn regional_tiles(metres: f64) -> Vec<(TileId, Vec<u8>)> {
    REGION
        .map(|id| (id, height_png("terrarium", id, |_, _| metres)))
        .into()
}

fn regional_server(metres: f64) -> Server {
    Server::start(
        move |request| match request.tile().filter(|id| REGION.contains(id)) {
            Some(id) => Reply::ok(height_png("terrarium", id, |_, _| metres)),
            None => Reply::status(404),
        },
    )
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

#[test]
fn height_tells_which_layer_answered_and_a_failed_layer_spares_the_others() {
    let folder = tempfile::tempdir().unwrap();
    let [cell, archive] = ["N10E020.hgt", "survey.bin"].map(|name| folder.path().join(name));
    files::write(&cell, files::hgt(|_, _| 400));
    files::mbtiles(&archive, &regional_tiles(600.0), &[]);
    let rows = run(
        "height --json 20.3,10.3 20.1,10.99 --terrain",
        &[text(&cell), "--terrain", text(&archive)],
    )
    .json(0);
    let found = [0, 1].map(|row| {
        json!([
            rows["points"][row]["above_sea"],
            rows["points"][row]["layer"]
        ])
    });
    assert_eq!(
        found,
        [json!([600.0, text(&archive)]), json!([400.0, text(&cell)])]
    );

    let stats = run(
        "stats --json --size 320x200",
        &[text(&cell), "no-such-layer"],
    );
    assert!(stats.json(1)["drawn"].as_u64() > Some(0));
    stats.assert_fails(1, "no-such-layer");
}

#[test]
fn a_layer_that_gives_nothing_or_something_doubtful_is_explained() {
    let folder = tempfile::tempdir().unwrap();
    let [cell, archive] = ["N10E020.hgt", "survey.mbtiles"].map(|name| folder.path().join(name));
    files::write(&cell, files::hgt(|_, _| 400));
    files::mbtiles(&archive, &regional_tiles(7000.0), &[]);
    let warning =
        |layers: &[&str]| run("stats --size 320x200 --camera 20.3,10.3,20000", layers).stderr;
    assert!(warning(&[text(&archive), text(&cell)]).contains("hidden here by the layers over it"));
    assert!(warning(&[text(&archive)]).contains("--encoding"));
    assert_eq!(warning(&[text(&cell)]), "");
}

#[test]
fn check_finds_a_regions_tiles_and_warns_of_metadata_that_disagrees() {
    let folder = tempfile::tempdir().unwrap();
    let archive = folder.path().join("a.pmtiles");
    files::write(
        &archive,
        files::pmtiles(&regional_tiles(600.0), [100.0, 40.0, 101.0, 41.0], "{}"),
    );
    let report = run("check --json", &[text(&archive)]).json(0);
    assert_eq!(report["checked"], 3);
    assert!(
        report["warnings"].to_string().contains("bounds"),
        "{report}"
    );

    let server = regional_server(600.0);
    let report = run(
        "check --json",
        &[&server.at("{z}/{x}/{y}.png#bounds=20.1,10.2,20.35,10.4")],
    )
    .json(0);
    assert_eq!(report["faults"], json!([]));
    assert!(REGION.iter().all(|id| server.tiles_asked().contains(id)));
}

/// A SOCKS 5 proxy that takes every connection to `upstream`, whatever host is asked for. Returns its address.
fn socks_proxy(upstream: String) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("socks5h://{}", listener.local_addr().unwrap());
    let relay = |mut from: TcpStream, mut to: TcpStream| {
        std::thread::spawn(move || {
            std::io::copy(&mut from, &mut to).ok();
            to.shutdown(std::net::Shutdown::Write).ok()
        })
    };
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            // The greeting, and then the request to connect.
            for reply in [&[5, 0][..], &[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]] {
                assert!(client.read(&mut [0; 300]).unwrap() > 0);
                client.write_all(reply).unwrap();
            }
            let server = TcpStream::connect(&upstream).unwrap();
            relay(client.try_clone().unwrap(), server.try_clone().unwrap());
            relay(server, client);
        }
    });
    address
}

#[test]
fn plain_http_works_through_a_socks_proxy_and_with_no_certificate_store() {
    let server = regional_server(600.0);
    let proxy = socks_proxy(server.url.replace("http://", ""));
    let source = format!(
        "{}/{{z}}/{{x}}/{{y}}.png#bounds=20.1,10.2,20.35,10.4",
        crate::server::closed_port()
    );
    let mut command = program("height --json --no-cache 20.3,10.3 --terrain", &[&source]);
    for name in [
        "NO_PROXY",
        "no_proxy",
        "HTTP_PROXY",
        "http_proxy",
        "all_proxy",
    ] {
        command.env_remove(name);
    }
    command.envs([
        ("ALL_PROXY", proxy.as_str()),
        ("SSL_CERT_FILE", "no-such-file"),
        ("SSL_CERT_DIR", "no-such-folder"),
    ]);
    assert_eq!(
        finish(&mut command).json(0)["points"][0]["above_sea"],
        600.0
    );
}
