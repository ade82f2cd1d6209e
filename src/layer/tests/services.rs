//! Tests of the public services, each against a local mock.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use crate::{
    geodesy::{TileId, Tiling},
    io::{Access, Client, LoadError, cache::Cache, ion},
    layer::{
        presets::{PRESETS, is_public},
        source::{SampleRequest, Source, Sources},
        sources::tileset::TilesetOpenOptions,
        spec::ReadOptions,
    },
    testing::{
        block_on,
        files::{MeshFile, flipped, height_png, layer_json},
        server::{Reply, Server},
    },
};

fn opening(client: Arc<Client>) -> TilesetOpenOptions {
    TilesetOpenOptions {
        access: Access::new(client),
        read_options: ReadOptions::default(),
        preset: None,
    }
}

fn tiles(opened: Result<Sources, LoadError>) -> Arc<dyn Source> {
    opened.unwrap().remove(0)
}

fn open(address: &str) -> Arc<dyn Source> {
    tiles(block_on(opening(Arc::default()).open_address(address)))
}

fn mesh(address: TileId) -> Reply {
    Reply::ok(MeshFile::new(flipped(address), 2, |_, _| 5.0).bytes())
}

/// Whether it has anything for a geographic tile, asked for at 64 samples a side.
fn exists(source: &Arc<dyn Source>, id: TileId) -> Result<bool, LoadError> {
    let region = id.region();
    let loaded = block_on(source.load(SampleRequest {
        tile: Some(id),
        ..SampleRequest::new(region, 64.0 / region.height())
    }));
    loaded.error.map_or(
        Ok(loaded
            .raster_window
            .is_some_and(|raster_window| raster_window.per_degree() > 0.0)),
        Err,
    )
}

#[test]
fn each_preset_asks_for_its_own_paths_and_caches_without_headers() {
    let expected = [
        ("/3/5/2.webp", "Mapterhorn"),
        ("/cesium-mesh/ellipsoid/3/10/6.terrain", "Re:Earth"),
        ("/elevation-tiles-prod/terrarium/3/5/2.png", "Mapzen"),
        ("/s2cloudless_3857/default/g/3/2/5.jpg", "EOX"),
        ("/GoogleMapsCompatible_Level8/3/2/5.jpeg", "NASA GIBS"),
        ("/3/5/2.png", "OpenStreetMap contributors"),
    ];
    for (preset, (path, credit)) in PRESETS.iter().zip(expected) {
        let server = Server::start(|request| match request.tile() {
            Some(id) if request.path().ends_with(".terrain") => mesh(id),
            Some(id) => Reply::ok(height_png("terrarium", id, |_, _| 5.0)),
            None if request.path().ends_with("layer.json") => Reply::ok(layer_json("")),
            None => Reply::ok(r#"{"tiles": ["/{z}/{x}/{y}.webp"], "tileSize": 512}"#),
        });
        let folder = tempfile::tempdir().unwrap();
        let stand_in = server.at(preset.address.splitn(4, '/').last().unwrap());
        let [source, _] = [(); 2].map(|()| {
            let client = Arc::new(Client::new(Some(Cache::new(folder.path(), 1 << 20))));
            let mut opening = opening(client.clone()).follow(preset);
            opening.read_options.role = Some(preset.role);
            let source = tiles(block_on(opening.open_address(&stand_in)));
            for level in 0..=6 {
                assert_eq!(
                    exists(&source, Tiling::Geographic.tile_at(level, 60.0, 55.0)),
                    Ok(true)
                );
            }
            client.cache().unwrap().finish();
            source
        });
        let asked = server
            .requests()
            .into_iter()
            .filter(|request| request.path().ends_with(path));
        assert_eq!(asked.count(), 1, "{path}");
        let metadata = source.metadata();
        assert_eq!(metadata.role, preset.role);
        assert_eq!(metadata.has_globe_meshes, preset.name == "reearth");
        assert_eq!(metadata.allows_preloading, preset.name != "osm");
        assert!(
            metadata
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
        |id, _| mesh(id),
    );
    exists(&open(&server.url), TileId::default()).unwrap();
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
            mesh(id)
        }
    });
    let tileset = open(&server.url);
    assert_eq!(exists(&tileset, TileId::new(0, 0, 0)), Ok(false));

    assert_eq!(
        (
            exists(&tileset, TileId::new(0, 1, 0)),
            tileset.status().refusal
        ),
        (Ok(true), None)
    );

    let closed = Server::tileset(layer_json(""), |_, _| Reply::status(403));
    let tileset = open(&closed.url);
    assert_eq!(exists(&tileset, TileId::new(0, 0, 0)), Ok(false));
    assert!(tileset.status().refusal.unwrap().contains("403"));
}

/// An ion endpoint that hands out the tokens 0, 1, 2 and so on for the asset on `assets`.
fn ion_endpoint(assets: &Server) -> Server {
    let url = assets.at("1/");
    let issued = AtomicUsize::new(0);
    Server::start(move |request| match request.target.as_str() {
        "/v1/assets/1/endpoint?access_token=us3r" => {
            let token = issued.fetch_add(1, SeqCst).to_string();
            let credits = [serde_json::json!({"html": "<b>ion</b>"})];
            Reply::ok(
                serde_json::json!({"url": url, "accessToken": token, "attributions": credits})
                    .to_string(),
            )
        }
        _ => Reply::status(401),
    })
}

fn open_asset(endpoint: &Server, token: &str) -> Result<Sources, LoadError> {
    block_on(opening(Arc::default()).open_ion(&ion::endpoint(&endpoint.url, "1", token).unwrap()))
}

#[test]
fn ion_refreshes_an_expired_token_once() {
    let assets = Server::tileset(
        layer_json(r#", "extensions": ["metadata"]"#),
        |id, request| {
            if id.x == 0 && request.header("authorization") == Some("Bearer 1") {
                mesh(id)
            } else {
                Reply::status(401)
            }
        },
    );
    let endpoint = ion_endpoint(&assets);
    let tileset = tiles(open_asset(&endpoint, "us3r\n"));
    assert_eq!(tileset.metadata().credits[0].text, "ion");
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
    let other = Server::start(|request| mesh(request.tile().unwrap()));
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

#[test]
fn the_preset_of_buildings_asks_for_the_deepest_tiles_and_gives_their_places() {
    use crate::{
        layer::{LayerSpec, Role, Stack, StackEntry},
        testing::files::{gzip, vector_tile},
    };
    let server = Server::start(|request| match request.tile() {
        Some(_) => Reply::ok(gzip(&vector_tile(
            &[([-64, 1000, 3000, 3000], 30)],
            "Knoll",
        ))),
        None => Reply::ok(
            r#"{"tiles": ["/planet/20260101/{z}/{x}/{y}.pbf"], "maxzoom": 14, "vector_layers": []}"#,
        ),
    });
    let preset = crate::layer::presets::named("openfreemap").unwrap();
    let sources = block_on(
        opening(Arc::default())
            .follow(preset)
            .open_address(&server.at("planet")),
    );
    let spec = LayerSpec::plain(preset.name, Some(Role::Model));
    let entry = StackEntry {
        id: crate::layer::LayerId(u64::MAX),
        spec,
        sources,
    };
    let stack = Arc::new(Stack::of(Arc::default(), vec![entry]));
    let mut streamer =
        crate::stream::Streamer::new(stack.clone(), crate::stream::TilesetOptions::default());
    let pose = crate::geodesy::Pose::at(2.3, 48.85, 1500.0, 0.0, -90.0);
    let view =
        crate::cull::View::from_pose(&crate::geodesy::Ellipsoid::WGS84, &pose, 60.0, [800, 600]);
    assert_eq!(streamer.settle(&view, |_, _| {}).failed, 0);
    assert!(streamer.models().selection().triangles > 0);
    let asked = server.tiles_asked();
    assert!(
        asked.contains(&Tiling::Mercator.tile_at(14, 2.3, 48.85)) && asked.len() < 20,
        "{asked:?}"
    );
    assert!(
        asked.iter().all(|id| [0, 14].contains(&id.level)),
        "{asked:?}"
    );
    assert_eq!(stack.places()[0][0].name, "Knoll");
    assert_eq!(stack.credits(|_| false)[0][0].text, "OpenFreeMap");
}
