//! Tiles, glTF and subtrees, on files written from the specifications and by the real compressors.

use glam::{DVec3, UVec3};
use image::{ImageFormat, Rgba, RgbaImage};
use serde_json::{Value, json};

use super::*;
use crate::{
    format::{
        FormatError,
        model::{DecodeContext, Model, ModelError, Resources, Topology, UpAxis},
    },
    models::extent_of,
    testing::{
        allocations::allocated_by,
        files::{gzip, image_file},
        models::*,
    },
};

const NO_TABLE: (Value, &[u8]) = (Value::Null, &[]);

fn try_decode(bytes: &[u8], resources: &Resources) -> Result<Model, ModelError> {
    match decode_content(bytes, UpAxis::Y, &DecodeContext::new(resources, true))? {
        TileContent::Model(model) => Ok(model),
        TileContent::Tileset(_) => panic!("it is a tileset"),
    }
}

#[track_caller]
fn decode(bytes: &[u8]) -> Model {
    try_decode(bytes, &Resources::new()).unwrap()
}

#[track_caller]
fn refusal(bytes: &[u8]) -> String {
    let resources = Resources::new();
    decode_content(bytes, UpAxis::Y, &DecodeContext::new(&resources, true))
        .err()
        .unwrap()
        .to_string()
}

#[track_caller]
fn assert_extent(model: &Model, min: [f64; 3], max: [f64; 3], tolerance: f64) {
    let extent = extent_of(model.positions());
    assert!(
        extent[0].distance(min.into()) < tolerance && extent[1].distance(max.into()) < tolerance,
        "{extent:?}"
    );
}

fn properties(model: &Model, feature_id: u32) -> String {
    let row = model.primitives[0]
        .properties
        .as_ref()
        .unwrap()
        .properties(feature_id);
    row.iter()
        .map(|(name, value)| format!("{name}={value}"))
        .collect::<Vec<_>>()
        .join("; ")
}

#[test]
fn a_vertex_goes_through_its_nodes_then_to_z_up_then_by_the_centres() {
    let mut gltf = Gltf::block([2.0, 4.0, 6.0]);
    // A quarter turn about the glTF's up axis, and a translation that `f32` would round by 0.2 m.
    let half = 0.5_f64.sqrt();
    gltf.push("nodes", json!({"children": [0], "rotation": [0, half, 0, half], "translation": [6_000_000.3, 0, 0]}));
    gltf.json["scenes"][0]["nodes"] = json!([1]);
    gltf.json["extensions"]["CESIUM_RTC"] = json!({"center": [0, 100, 0]});
    let features = json!({"BATCH_LENGTH": 0, "RTC_CENTER": [0, 0, 1000]});
    let model = decode(&gzip(&tile("b3dm", (features, &[]), NO_TABLE, &gltf.glb())));
    assert_extent(
        &model,
        [5_999_998.3, 99.0, 1000.0],
        [6_000_002.3, 101.0, 1006.0],
        1e-4,
    );
    assert_eq!(model.count(Topology::Triangles), 12);
}

#[test]
fn both_older_b3dm_headers_are_read() {
    let table = br#"{"id":[7]}  "#;
    for lengths in [&[1, 12][..], &[12, 0, 1]] {
        let header: Vec<_> = [1_u32, 0]
            .iter()
            .chain(lengths)
            .flat_map(|word| word.to_le_bytes())
            .collect();
        let model = decode(&[b"b3dm", &header[..], table, &Gltf::block([1.0; 3]).glb()].concat());
        assert_eq!(properties(&model, 0), "id=7");
    }
}

#[test]
fn what_the_real_compressors_write_is_the_same_square() {
    for name in COMPRESSED {
        let model = decode(&fixture(name));
        assert_eq!(model.count(Topology::Triangles), 32, "{name}");
        assert_extent(&model, [0.0, -40.0, 0.0], [40.0, 0.0, 4.0], 0.02);
        let primitive = &model.primitives[0];
        let geometry = &primitive.geometry;
        for (vertex, position) in model.positions().enumerate() {
            assert!((position.z - position.x / 10.0).abs() < 0.01, "{name}");
            assert!(
                geometry.normals[vertex].distance([-0.0995, 0.995, 0.0].into()) < 0.03,
                "{name}"
            );
            assert_eq!(
                geometry.colours[vertex],
                [if position.x < 1.0 { 255 } else { 0 }, 0, 0, 255],
                "{name}"
            );
            if name != "draco.glb" {
                assert!(
                    (f64::from(geometry.uvs[vertex].x) - position.x / 40.0).abs() < 1e-3,
                    "{name}"
                );
            }
        }
        assert_eq!(model.images.len(), usize::from(name != "draco.glb"));
        for texel in model.images.iter().flat_map(|image| image.pixels()) {
            assert!(
                texel
                    .0
                    .iter()
                    .zip([240, 128, 16, 255])
                    .all(|(own, wanted)| own.abs_diff(wanted) < 8),
                "{texel:?}"
            );
        }
    }
}

#[test]
fn instances_are_turned_scaled_and_kept_as_instances() {
    let at = |offset: usize| json!({"byteOffset": offset});
    let features = json!({"INSTANCES_LENGTH": 1, "POSITION": at(0), "NORMAL_RIGHT": at(12), "NORMAL_UP": at(24), "SCALE": at(36)});
    let binary = floats(&[10.0, 20.0, 30.0, 0.0, 1.0, 0.0, -1.0, 0.0, 0.0, 2.0]);
    let model = decode(&tile(
        "i3dm",
        (features, &binary),
        NO_TABLE,
        &Gltf::block([2.0, 4.0, 6.0]).glb(),
    ));
    assert_extent(&model, [6.0, 18.0, 30.0], [14.0, 22.0, 42.0], 1e-5);

    let mut gltf = Gltf::block([2.0; 3]);
    let translations = gltf.add_floats("VEC3", &[0.0, 0.0, 0.0, 50.0, 0.0, 0.0, 0.0, 7.0, 0.0]);
    gltf.json["nodes"][0]["extensions"]["EXT_mesh_gpu_instancing"] =
        json!({"attributes": {"TRANSLATION": translations}});
    let model = decode(&gltf.glb());
    assert_eq!(
        (model.primitives.len(), model.count(Topology::Triangles)),
        (1, 36)
    );
    assert_extent(&model, [-1.0, -1.0, 0.0], [51.0, 1.0, 9.0], 1e-5);
}

#[test]
fn quantised_points_keep_their_colours_and_normals() {
    let at = |offset: usize| json!({"byteOffset": offset});
    let features = json!({
        "POINTS_LENGTH": 2, "POSITION_QUANTIZED": at(0), "RGB565": at(12), "NORMAL_OCT16P": at(16),
        "QUANTIZED_VOLUME_OFFSET": [1, 2, 3], "QUANTIZED_VOLUME_SCALE": [10, 20, 30], "RTC_CENTER": [100, 0, 0],
    });
    let binary = [
        &[0; 6][..],
        &[255; 6],
        &[0x00, 0xf8, 0xe0, 0x07],
        &[128, 128, 255, 128],
    ]
    .concat();
    let model = decode(&composite(&[composite(&[tile(
        "pnts",
        (features, &binary),
        NO_TABLE,
        &[],
    )])]));
    assert_extent(&model, [101.0, 2.0, 3.0], [111.0, 22.0, 33.0], 1e-5);
    let geometry = &model.primitives[0].geometry;
    assert_eq!(geometry.colours, [[255, 0, 0, 255], [0, 255, 0, 255]]);
    assert!(geometry.normals[0].z > 0.99 && geometry.normals[1].x > 0.99);
}

#[test]
fn strips_fans_and_sparse_accessors_are_expanded() {
    let with_mode = |mode: u32| {
        let mut gltf = Gltf::block([1.0; 3]);
        *gltf.primitive() = json!({"attributes": {"POSITION": 0}, "mode": mode});
        decode(&gltf.glb()).primitives.remove(0).geometry.indices
    };
    assert_eq!(with_mode(5)[..9], [0, 1, 2, 1, 3, 2, 2, 3, 4]);
    assert_eq!(with_mode(6)[..6], [1, 2, 0, 2, 3, 0]);
    assert_eq!(with_mode(2)[12..], [6, 7, 7, 0]);

    let mut gltf = Gltf::block([2.0; 3]);
    let [indices, values] = [
        gltf.add_view(&[7]),
        gltf.add_view(&floats(&[0.0, 9.0, 0.0])),
    ];
    let sparse = json!({"count": 1, "indices": {"bufferView": indices, "componentType": 5121}, "values": {"bufferView": values}});
    gltf.json["accessors"][0]["sparse"] = sparse;
    assert_extent(
        &decode(&gltf.glb()),
        [-1.0, -1.0, 0.0],
        [1.0, 1.0, 9.0],
        1e-5,
    );
}

#[test]
fn a_feature_has_its_own_properties_and_its_ancestors() {
    let classes = json!([{"length": 2, "instances": {"door": ["red", "blue"]}}, {"length": 1, "instances": {"street": ["High"]}}]);
    let hierarchy = json!({"classes": classes, "instancesLength": 3, "classIds": [0, 0, 1], "parentIds": [2, 2, 2]});
    let batch = json!({
        "name": [null, "b"], "size": {"byteOffset": 0, "componentType": "FLOAT", "type": "VEC2"},
        "extensions": {"3DTILES_batch_table_hierarchy": hierarchy},
    });
    let binary = floats(&[1.0, 2.0, 0.1, 4.0]);
    let model = decode(&tile(
        "b3dm",
        (json!({"BATCH_LENGTH": 2}), &[]),
        (batch, &binary),
        &Gltf::block([1.0; 3]).glb(),
    ));
    assert_eq!(properties(&model, 0), "size=1, 2; door=red; street=High");
    assert_eq!(
        properties(&model, 1),
        "name=b; size=0.1, 4; door=blue; street=High"
    );
}

#[test]
fn structural_metadata_of_every_type_becomes_text() {
    let mut gltf = Gltf::block([1.0; 3]);
    let bytes = gltf.add_view(&[2, 255, 7]);
    let text = gltf.add_view("aßc".as_bytes());
    let offsets = gltf.add_view(&[0, 1, 3]);
    let ids = gltf.add_view(&[u64::MAX, u64::MAX - 1].map(u64::to_le_bytes).concat());
    let byte = |more: Value| {
        let mut definition = json!({"type": "SCALAR", "componentType": "UINT8"});
        definition
            .as_object_mut()
            .unwrap()
            .extend(more.as_object().unwrap().clone());
        definition
    };
    gltf.json["extensions"]["EXT_structural_metadata"] = json!({
        "schema": {
            "enums": {"use": {"valueType": "UINT8", "values": [{"name": "Shop", "value": 255}]}},
            "classes": {"c": {"properties": {
                "absent": byte(json!({"noData": 255})), "flag": {"type": "BOOLEAN"}, "id": {"type": "SCALAR", "componentType": "UINT64"},
                "list": byte(json!({"array": true})), "name": {"type": "STRING"},
                "scaled": byte(json!({"normalized": true, "scale": 10, "offset": 1})), "use": {"type": "ENUM", "enumType": "use"},
            }}},
        },
        "propertyTables": [{"class": "c", "count": 2, "properties": {
            "absent": {"values": bytes}, "flag": {"values": bytes}, "id": {"values": ids}, "scaled": {"values": bytes}, "use": {"values": bytes},
            "list": {"values": bytes, "arrayOffsets": offsets, "arrayOffsetType": "UINT8"},
            "name": {"values": text, "stringOffsets": offsets, "stringOffsetType": "UINT8"},
        }}],
    });
    gltf.primitive()["attributes"]["_FEATURE_ID_0"] = 1.into();
    gltf.primitive()["extensions"]["EXT_mesh_features"] =
        json!({"featureIds": [{"attribute": 0, "propertyTable": 0}]});
    let wanted = "flag=true; id=18446744073709551614; list=255, 7; name=ß; scaled=11; use=Shop";
    assert_eq!(properties(&decode(&gltf.glb()), 1), wanted);
}

#[test]
fn other_files_are_asked_for_and_a_lost_texture_costs_only_itself() {
    let gltf = Gltf::block([1.0; 3]).with_texture(json!({"uri": "bark.webp"}));
    let features = json!({"INSTANCES_LENGTH": 1, "POSITION": {"byteOffset": 0}});
    let copies = tile("i3dm", (features, &[0; 12]), NO_TABLE, b"trees/oak.glb  ");
    let mut resources = Resources::new();
    let image = image_file(
        &RgbaImage::from_pixel(2, 2, Rgba([1, 2, 3, 255])),
        ImageFormat::WebP,
    );
    for (uri, bytes) in [("trees/oak.glb", gltf.glb()), ("trees/bark.webp", image)] {
        assert!(
            matches!(try_decode(&copies, &resources), Err(ModelError::NeedsResources(uris)) if uris == [uri])
        );
        resources.insert(uri.into(), Ok(bytes));
    }
    assert_eq!(
        try_decode(&copies, &resources).unwrap().images[0]
            .get_pixel(1, 1)
            .0,
        [1, 2, 3, 255]
    );

    resources.insert(
        "trees/bark.webp".into(),
        Err(FormatError::Invalid("it is gone".into())),
    );
    let model = try_decode(&copies, &resources).unwrap();
    assert_eq!(model.count(Topology::Triangles), 12);
    assert_eq!(model.warnings, ["a texture is left out: it is gone"]);
}

#[test]
fn what_is_past_a_limit_is_refused_at_once() {
    let edited = |pointer: &str, value: Value| {
        let mut gltf = Gltf::block([1.0; 3]);
        *gltf.json.pointer_mut(pointer).unwrap() = value;
        gltf.glb()
    };
    let mut with_huge_texture = Gltf::block([1.0; 3]);
    let view = with_huge_texture.add_view(&image_file(&RgbaImage::new(8193, 1), ImageFormat::Png));
    let points = json!({"POINTS_LENGTH": 5_000_000, "POSITION": {"byteOffset": 0}});
    let mut needs_more = Gltf::block([1.0; 3]);
    needs_more.json["extensionsRequired"] = json!(["KHR_gaussian_splatting"]);
    let deep = (0..80).fold(
        json!({"boundingVolume": {"sphere": [0, 0, 0, 1]}}),
        |child, _| json!({"boundingVolume": {"sphere": [0, 0, 0, 1]}, "children": [child]}),
    );
    let cases = [
        (
            edited("/accessors/0/count", json!(4_000_000_000_u64)),
            "ends in the middle of its accessor",
        ),
        (
            edited(
                "/accessors/0",
                json!({"componentType": 5126, "type": "VEC3", "count": 4_000_000_000_u64}),
            ),
            "over the limit",
        ),
        (edited("/accessors/0/count", json!(7)), "differ in length"),
        (
            edited("/nodes/0", json!({"children": [0]})),
            "do not form a tree",
        ),
        (
            edited("/nodes/0/translation", json!([1e30, 0, 0])),
            "nowhere near the Earth",
        ),
        (edited("/asset/version", json!("1.0")), "glTF 1.0"),
        (needs_more.glb(), "KHR_gaussian_splatting"),
        (
            with_huge_texture
                .with_texture(json!({"bufferView": view}))
                .glb(),
            "limit of 8192",
        ),
        (
            tile("pnts", (points, &[0; 24]), NO_TABLE, &[]),
            "ends in the middle of its feature table",
        ),
        (
            (0..9).fold(Vec::new(), |inner, _| composite(&[inner])),
            "nested composite tiles is over the limit of 8",
        ),
        (tileset(deep), "recursion limit"),
        (
            tileset(json!({"boundingVolume": {"region": [11, 47, 12, 48, 0, 1]}})),
            "in radians",
        ),
    ];
    for (bytes, cause) in cases {
        let mut said = String::new();
        assert!(allocated_by(|| said = refusal(&bytes)) < 4 << 20, "{cause}");
        assert!(said.contains(cause), "{said}");
    }
}

#[test]
fn a_subtrees_bits_are_in_morton_order_level_by_level() {
    let tiling = ImplicitTiling {
        is_octree: false,
        subtree_levels: 2,
        available_levels: 3,
        subtree_template: String::new(),
    };
    let views = json!([{"buffer": 0, "byteOffset": 0}, {"buffer": 0, "byteOffset": 1}]);
    let json = json!({"buffers": [{}], "bufferViews": views, "tileAvailability": {"bitstream": 0},
        "contentAvailability": [{"constant": 1}], "childSubtreeAvailability": {"bitstream": 1}});
    // The root and its child (0, 1), then that child's child (1, 2), whose Morton index is 9.
    let resources = Resources::new();
    let subtree = Subtree::decode(
        &subtree(&json, &[0b1001, 0, 0b10]),
        &tiling,
        &DecodeContext::new(&resources, false),
    )
    .unwrap();
    let only_child = |id| {
        let children: Vec<_> = tiling
            .children(id)
            .filter(|child| subtree.has_child(&tiling, *child))
            .collect();
        assert_eq!(children.len(), 1);
        children[0]
    };
    let grandchild = only_child(only_child(ImplicitId::default()));
    assert_eq!(grandchild.expand("{level}/{x}/{y}"), "2/1/2");
    assert_eq!(tiling.children(grandchild).count(), 0);

    let whole = DeclaredVolume::Box {
        centre: DVec3::ZERO,
        half_axes: DVec3::AXES.map(|axis| axis * 8.0),
    };
    let part = whole.divided(
        ImplicitId {
            level: 2,
            position: UVec3::new(1, 2, 3),
        },
        true,
    );
    let bounds = part.placed(&glam::DAffine3::IDENTITY).bounds;
    assert_eq!(
        (bounds.centre, bounds.half),
        (DVec3::new(-2.0, 2.0, 6.0), DVec3::splat(2.0))
    );
}

#[test]
fn models_are_told_from_other_json_by_their_top_level_keys() {
    assert!(is_model(br#"{"extras": {"type": "x"}, "root": {"chil"#));
    assert!(is_model(b"\xef\xbb\xbf { \"accessors\" : ["));
    assert!(!is_model(
        br#"{"type": "Feature", "properties": {"asset": 1, "root": "\"nodes\":"}}"#
    ));
    assert!(!is_model(br#"{"tiles": ["root"], "name": "asset"}"#));
}
