//! The public services, each against a stand-in.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use crate::{
    format::raster::Encoding,
    geodesy::{TileId, Tiling},
    io::{Client, Fault, cache::Cache, ion},
    source::{
        Opened, Tileset,
        open::{open_ion, open_preset},
        presets::{PRESETS, is_public},
    },
    testing::{
        block_on,
        files::{height_png, layer_json},
        server::{Reply, Server},
    },
};

fn tiles(opened: Result<Opened, Fault>) -> Box<Tileset> {
    let Opened::Tiles(tileset) = opened.unwrap() else {
        panic!("these are SRTM cells")
    };
    tileset
}

fn exists(tileset: &Tileset, id: TileId) -> Result<bool, Fault> {
    block_on(tileset.tile(id, |_| Ok(()))).map(|found| found.is_some())
}

#[test]
fn each_preset_asks_for_its_own_paths_and_caches_without_headers() {
    let expected = [
        ("/3/5/2.webp", Some(Encoding::Terrarium), "Mapterhorn"),
        ("/cesium-mesh/ellipsoid/3/5/5.terrain", None, "Re:Earth"),
        (
            "/elevation-tiles-prod/terrarium/3/5/2.png",
            Some(Encoding::Terrarium),
            "Mapzen",
        ),
        ("/s2cloudless_3857/default/g/3/2/5.jpg", None, "EOX"),
        ("/GoogleMapsCompatible_Level8/3/2/5.jpeg", None, "NASA GIBS"),
        ("/3/5/2.png", None, "OpenStreetMap contributors"),
    ];
    for (preset, (path, encoding, credit)) in PRESETS.into_iter().zip(expected) {
        let server = Server::start(|request| match request.tile() {
            Some(id) => Reply::ok(height_png("terrarium", id, |_, _| 5.0)),
            None if request.path().ends_with("layer.json") => Reply::ok(layer_json("")),
            None => Reply::ok(r#"{"tiles": ["/{z}/{x}/{y}.webp"], "tileSize": 512}"#),
        });
        let folder = tempfile::tempdir().unwrap();
        let client = Arc::new(Client::new(Some(Cache::new(folder.path(), 1 << 20))));
        let stand_in = server.at(preset.address.splitn(4, '/').last().unwrap());
        let tileset = tiles(block_on(open_preset(&client, preset, &stand_in)));
        assert_eq!(
            [(); 2].map(|()| exists(&tileset, TileId::new(3, 5, 2))),
            [Ok(true), Ok(true)]
        );
        assert_eq!(
            server
                .requests()
                .iter()
                .filter(|request| request.path().ends_with(path))
                .count(),
            1,
            "{path}"
        );
        assert_eq!(tileset.manifest.encoding, encoding);
        assert_eq!(
            tileset.tiling() == Tiling::Geographic,
            preset.name == "reearth"
        );
        assert_eq!(tileset.allows_preloading(), preset.name != "osm");
        assert!(
            tileset
                .manifest
                .credits
                .iter()
                .any(|piece| piece.text.contains(credit))
        );
        assert!(is_public(preset.name) && is_public(preset.address) && !is_public(&stand_in));
    }
}

#[test]
fn a_layer_is_asked_for_the_extensions_it_lists() {
    let server = Server::tileset(
        layer_json(r#", "extensions": ["watermask", "octvertexnormals"]"#),
        |_, _| Reply::ok("a"),
    );
    exists(
        &tiles(block_on(crate::source::open(&Arc::default(), &server.url))),
        TileId::default(),
    )
    .unwrap();
    let accept = "application/vnd.quantized-mesh;extensions=octvertexnormals-watermask,application/octet-stream;q=0.9";
    assert_eq!(
        server.requests().last().unwrap().header("accept"),
        Some(accept)
    );
}

#[test]
fn forbidden_is_absence_unless_nothing_ever_loads() {
    let server = Server::tileset(layer_json(""), |id, _| {
        if id.x == 0 {
            Reply::status(403)
        } else {
            Reply::ok("a")
        }
    });
    let tileset = tiles(block_on(crate::source::open(&Arc::default(), &server.url)));
    assert_eq!(exists(&tileset, TileId::new(0, 0, 0)), Ok(false));
    assert!(tileset.refusal().unwrap().contains("403"));
    assert_eq!(
        (exists(&tileset, TileId::new(0, 1, 0)), tileset.refusal()),
        (Ok(true), None)
    );
}

/// An ion endpoint that hands out the tokens 0, 1, 2 and so on for the asset on `assets`.
fn ion_endpoint(assets: &Server) -> Server {
    let (url, issued) = (assets.at("1/"), AtomicUsize::new(0));
    Server::start(move |request| match request.target.as_str() {
        "/v1/assets/1/endpoint?access_token=us3r" => {
            let (token, credits) = (
                issued.fetch_add(1, SeqCst).to_string(),
                [serde_json::json!({"html": "<b>ion</b>"})],
            );
            Reply::ok(
                serde_json::json!({"url": url, "accessToken": token, "attributions": credits})
                    .to_string(),
            )
        }
        _ => Reply::status(401),
    })
}

fn open_asset(endpoint: &Server, token: &str) -> Result<Opened, Fault> {
    block_on(open_ion(
        &Arc::default(),
        &ion::endpoint(&endpoint.url, "1", token).unwrap(),
    ))
}

#[test]
fn ion_refreshes_an_expired_token_once() {
    let assets = Server::tileset(
        layer_json(r#", "extensions": ["metadata"]"#),
        |id, request| {
            if id.x == 0 && request.header("authorization") == Some("Bearer 1") {
                Reply::ok("a")
            } else {
                Reply::status(401)
            }
        },
    );
    let endpoint = ion_endpoint(&assets);
    let tileset = tiles(open_asset(&endpoint, "us3r\n"));
    assert_eq!(tileset.manifest.credits[0].text, "ion");
    assert_eq!(exists(&tileset, TileId::new(0, 0, 0)), Ok(true));
    assert_eq!(
        assets.requests().last().unwrap().target,
        "/1/0/0/0.terrain?extensions=metadata"
    );
    assert!(
        exists(&tileset, TileId::new(0, 1, 0))
            .unwrap_err()
            .message
            .contains("401")
    );
    assert_eq!(endpoint.requests().len(), 3);
    assert!(!format!("{:?}", assets.requests()).contains("us3r"));
    let message = open_asset(&endpoint, "wr0ng").err().unwrap().message;
    assert!(
        message.contains("check the key or token") && !message.contains("wr0ng"),
        "{message}"
    );
}

#[test]
fn ion_tokens_stay_off_other_hosts() {
    let other = Server::start(|_| Reply::ok("a"));
    let manifest = serde_json::json!({"tiles": [other.at("{z}/{x}/{y}.terrain")]}).to_string();
    let assets = Server::start(move |_| Reply::ok(manifest.clone()));
    assert_eq!(
        exists(
            &tiles(open_asset(&ion_endpoint(&assets), "us3r")),
            TileId::default()
        ),
        Ok(true)
    );
    assert_eq!(
        assets.requests()[0].header("authorization"),
        Some("Bearer 0")
    );
    assert_eq!(other.requests()[0].header("authorization"), None);
}
