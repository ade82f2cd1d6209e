//! Writes glTF and 3D Tiles files, from the specifications and with none of the program's code.
#![allow(dead_code, reason = "each test binary uses a part")]

use std::{collections::BTreeMap, path::Path};

use horizon_globe::{DVec3, Ellipsoid, Geodetic};
use serde_json::{Value, json};

/// The files in `tests/models`: one sloping square, as real tools compress it.
pub const COMPRESSED: [&str; 4] = [
    "draco.glb",
    "meshopt.glb",
    "ktx2-etc1s.glb",
    "ktx2-uastc.glb",
];
/// A box's corners are numbered by their x, y and z bits. Each face runs anticlockwise from outside.
const FACES: [[u16; 4]; 6] = [
    [0, 2, 3, 1],
    [4, 5, 7, 6],
    [0, 1, 5, 4],
    [2, 6, 7, 3],
    [0, 4, 6, 2],
    [1, 3, 7, 5],
];
const METRES_PER_DEGREE: f64 = 111_000.0;

/// Files by their paths.
pub type Files = BTreeMap<String, Vec<u8>>;

pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/models")
            .join(name),
    )
    .unwrap()
}

pub fn floats(values: &[f32]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

fn words(values: &[usize]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| (*value as u32).to_le_bytes())
        .collect()
}

fn padded(mut bytes: Vec<u8>, filler: u8) -> Vec<u8> {
    bytes.resize(bytes.len().next_multiple_of(4), filler);
    bytes
}

#[derive(Clone)]
pub struct Gltf {
    pub json: Value,
    pub binary: Vec<u8>,
}

impl Gltf {
    /// Boxes, each given by its eight corners with Z up. Each has its number as its batch id.
    pub fn of_boxes(boxes: &[[DVec3; 8]]) -> Self {
        let y_up = |point: DVec3| DVec3::new(point.x, point.z, -point.y);
        let centre = y_up(boxes[0][0]);
        let corners = boxes.iter().flatten();
        let positions: Vec<_> = corners
            .flat_map(|corner| (y_up(*corner) - centre).as_vec3().to_array())
            .collect();
        let ids: Vec<_> = (0..8 * boxes.len())
            .map(|corner| (corner / 8) as f32)
            .collect();
        let of_box = |number: u16| {
            FACES.map(|face| [0, 1, 2, 0, 2, 3].map(|corner| 8 * number + face[corner]))
        };
        let indices = (0..boxes.len() as u16).flat_map(of_box).flatten();
        let mut gltf = Self {
            json: json!({
                "asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "bufferViews": [], "accessors": [],
                "nodes": [{"mesh": 0, "translation": centre.to_array()}],
                "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "_BATCHID": 1}, "indices": 2}]}],
            }),
            binary: Vec::new(),
        };
        gltf.add_floats("VEC3", &positions);
        gltf.add_floats("SCALAR", &ids);
        let view = gltf.add_view(&indices.flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        gltf.push("accessors", json!({"bufferView": view, "componentType": 5123, "type": "SCALAR", "count": 36 * boxes.len()}));
        gltf
    }

    /// One box that stands on the origin, with its sizes east, north and up.
    pub fn block(size: [f64; 3]) -> Self {
        let corner = |bits: usize| {
            DVec3::from([0, 1, 2].map(|axis| (bits >> axis & 1) as f64)) - DVec3::new(0.5, 0.5, 0.0)
        };
        Self::of_boxes(&[std::array::from_fn(|bits| corner(bits) * DVec3::from(size))])
    }

    pub fn push(&mut self, array: &str, item: Value) -> usize {
        let mut items = self.json[array].as_array().cloned().unwrap_or_default();
        items.push(item);
        let index = items.len() - 1;
        self.json[array] = items.into();
        index
    }

    pub fn add_view(&mut self, bytes: &[u8]) -> usize {
        let view = json!({"buffer": 0, "byteOffset": self.binary.len(), "byteLength": bytes.len()});
        self.binary.extend(padded(bytes.into(), 0));
        self.json["buffers"] = json!([{"byteLength": self.binary.len()}]);
        self.push("bufferViews", view)
    }

    /// Returns the accessor's index.
    pub fn add_floats(&mut self, shape: &str, values: &[f32]) -> usize {
        let components = shape
            .strip_prefix("VEC")
            .map_or(1, |digit| digit.parse().unwrap());
        let view = self.add_view(&floats(values));
        self.push("accessors", json!({"bufferView": view, "componentType": 5126, "type": shape, "count": values.len() / components}))
    }

    pub fn primitive(&mut self) -> &mut Value {
        &mut self.json["meshes"][0]["primitives"][0]
    }

    pub fn with_material(mut self, material: Value) -> Self {
        self.primitive()["material"] = self.push("materials", material).into();
        self
    }

    /// `image` is the glTF's image object.
    pub fn with_texture(mut self, image: Value) -> Self {
        let count = self.json["accessors"][0]["count"].as_u64().unwrap() as usize;
        let uvs = self.add_floats("VEC2", &vec![0.5; 2 * count]);
        self.primitive()["attributes"]["TEXCOORD_0"] = uvs.into();
        self.push("images", image);
        self.push("textures", json!({"source": 0}));
        self.with_material(json!({"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}))
    }

    pub fn glb(&self) -> Vec<u8> {
        let text = padded(self.json.to_string().into(), b' ');
        let length = 28 + text.len() + self.binary.len();
        [
            b"glTF",
            &words(&[2, length, text.len()])[..],
            b"JSON",
            &text,
            &words(&[self.binary.len()]),
            b"BIN\0",
            &self.binary,
        ]
        .concat()
    }
}

/// A `b3dm`, `i3dm` or `pnts` tile. Each table is its JSON and its binary part.
pub fn tile(magic: &str, features: (Value, &[u8]), batch: (Value, &[u8]), body: &[u8]) -> Vec<u8> {
    let text = |json: &Value| {
        if json.is_null() {
            Vec::new()
        } else {
            padded(json.to_string().into(), b' ')
        }
    };
    let parts = [
        text(&features.0),
        padded(features.1.into(), 0),
        text(&batch.0),
        padded(batch.1.into(), 0),
    ];
    let mut header = words(&parts.each_ref().map(Vec::len));
    if magic == "i3dm" {
        header.extend(words(&[body.starts_with(b"glTF").into()]));
    }
    let rest = [&header, &parts.concat(), body].concat();
    [magic.as_bytes(), &words(&[1, 12 + rest.len()]), &rest].concat()
}

pub fn composite(tiles: &[Vec<u8>]) -> Vec<u8> {
    let inner = tiles.concat();
    [
        &b"cmpt"[..],
        &words(&[1, 16 + inner.len(), tiles.len()]),
        &inner,
    ]
    .concat()
}

pub fn subtree(json: &Value, binary: &[u8]) -> Vec<u8> {
    let text = json.to_string();
    [
        &b"subt"[..],
        &words(&[1, text.len(), 0, binary.len(), 0]),
        text.as_bytes(),
        binary,
    ]
    .concat()
}

pub fn tileset(root: Value) -> Vec<u8> {
    json!({"asset": {"version": "1.1"}, "geometricError": 1e4, "root": root})
        .to_string()
        .into()
}

/// Small, sound files for the mutation tests and the fuzzer.
pub fn one_of_each_format() -> Vec<Vec<u8>> {
    let mut gltf = Gltf::block([1.0, 2.0, 3.0]);
    let values = gltf.add_view(b"ab");
    let offsets = gltf.add_view(&words(&[0, 1, 2]));
    gltf.json["extensions"]["EXT_structural_metadata"] = json!({
        "schema": {"classes": {"c": {"properties": {"s": {"type": "STRING"}, "n": {"type": "SCALAR", "componentType": "UINT8", "array": true}}}}},
        "propertyTables": [{"class": "c", "count": 2, "properties": {
            "s": {"values": values, "stringOffsets": offsets}, "n": {"values": values, "arrayOffsets": offsets}}}],
    });
    gltf.json["nodes"][0]["extensions"]["EXT_mesh_gpu_instancing"] =
        json!({"attributes": {"TRANSLATION": 0}});
    let glb = Gltf::block([1.0; 3]).glb();
    let hierarchy = json!({"classes": [{"length": 2, "instances": {"a": [1, 2]}}], "instancesLength": 2, "classIds": [0, 0], "parentIds": [1, 1]});
    let batch = json!({"h": {"byteOffset": 0, "componentType": "FLOAT", "type": "SCALAR"}, "HIERARCHY": hierarchy});
    let numbers = floats(&[1.0, 0.0, 0.0, 0.0, 1.0, 0.0]);
    let at_start = json!({"byteOffset": 0});
    let copies = json!({"INSTANCES_LENGTH": 2, "POSITION": at_start, "NORMAL_UP_OCT32P": at_start, "SCALE": at_start, "EAST_NORTH_UP": true});
    let points = json!({"POINTS_LENGTH": 2, "POSITION": at_start, "RGB565": at_start, "NORMAL_OCT16P": at_start});
    let points = tile("pnts", (points, &numbers), (Value::Null, &[]), &[]);
    let bits = json!({"bitstream": 0});
    let tiling = json!({"subdivisionScheme": "OCTREE", "subtreeLevels": 2, "availableLevels": 3, "subtrees": {"uri": "s"}});
    vec![
        gltf.glb(),
        tile(
            "b3dm",
            (json!({"BATCH_LENGTH": 2, "RTC_CENTER": [1, 2, 3]}), &[]),
            (batch, &numbers),
            &glb,
        ),
        tile("i3dm", (copies, &numbers), (Value::Null, &[]), &glb),
        composite(std::slice::from_ref(&points)),
        points,
        subtree(
            &json!({"buffers": [{}], "bufferViews": [{"buffer": 0}], "tileAvailability": bits, "contentAvailability": [bits], "childSubtreeAvailability": bits}),
            &[31, 7],
        ),
        tileset(
            json!({"boundingVolume": {"region": [0.1, 0.2, 0.3, 0.4, 0, 9]}, "geometricError": 9, "implicitTiling": tiling,
            "children": [{"boundingVolume": {"sphere": [1, 2, 3, 4]}, "refine": "add", "content": {"uri": "a"}}]}),
        ),
    ]
}

/// A square building. Heights are metres above the ellipsoid.
#[derive(Clone, Copy, Debug)]
pub struct Building {
    pub lon: f64,
    pub lat: f64,
    pub base: f64,
    pub top: f64,
    /// About its side in metres.
    pub width: f64,
}

impl Building {
    fn geodetic_corners(&self) -> [Geodetic; 8] {
        let half = self.width / 2.0 / METRES_PER_DEGREE;
        std::array::from_fn(|bits| {
            let [east, north] = [0, 1].map(|axis| if bits >> axis & 1 == 1 { half } else { -half });
            let height = if bits < 4 { self.base } else { self.top };
            Geodetic::new(
                self.lon + east / self.lat.to_radians().cos(),
                self.lat + north,
                height,
            )
        })
    }

    pub fn corners(&self) -> [DVec3; 8] {
        self.geodetic_corners()
            .map(|corner| Ellipsoid::WGS84.to_ecef(corner).0)
    }
}

pub fn region_of(buildings: &[Building]) -> Value {
    let corners = buildings.iter().flat_map(Building::geodetic_corners);
    let points = corners.map(|corner| {
        DVec3::new(
            corner.lon.to_radians(),
            corner.lat.to_radians(),
            corner.height,
        )
    });
    let (min, max) = points.fold((DVec3::MAX, DVec3::MIN), |(min, max), point| {
        (min.min(point), max.max(point))
    });
    json!({"region": [min.x, min.y, max.x, max.y, min.z, max.z]})
}

/// A tile whose buildings have their heights as a property.
pub fn b3dm_of(buildings: &[Building]) -> Vec<u8> {
    let boxes: Vec<_> = buildings.iter().map(Building::corners).collect();
    let heights: Vec<_> = buildings
        .iter()
        .map(|building| building.top - building.base)
        .collect();
    let features = json!({"BATCH_LENGTH": buildings.len()});
    tile(
        "b3dm",
        (features, &[]),
        (json!({"height": heights}), &[]),
        &Gltf::of_boxes(&boxes).glb(),
    )
}

/// A binary `REPLACE` tree, in which each tile shows its first building. A leaf is named by its building's index.
pub fn town(buildings: &[Building]) -> Files {
    fn add(files: &mut Files, mut own: Vec<(usize, Building)>, level: usize) -> Value {
        let buildings: Vec<_> = own.iter().map(|(_, building)| *building).collect();
        let is_leaf = own.len() == 1;
        let uri = if is_leaf {
            format!("{}.b3dm", own[0].0)
        } else {
            format!("coarse/{level}-{}.b3dm", own[0].0)
        };
        files.insert(uri.clone(), b3dm_of(&buildings[..1]));
        let mut tile = json!({"boundingVolume": region_of(&buildings), "geometricError": 0, "content": {"uri": uri}});
        if !is_leaf {
            let along = |building: &Building| [building.lon, building.lat][level % 2];
            own.sort_by(|a, b| along(&a.1).total_cmp(&along(&b.1)));
            let second = own.split_off(own.len() / 2);
            tile["geometricError"] = json!(2000.0 / (1 + level) as f64);
            tile["children"] = json!([add(files, own, level + 1), add(files, second, level + 1)]);
        }
        tile
    }
    let mut files = Files::new();
    let root = add(
        &mut files,
        buildings.iter().copied().enumerate().collect(),
        0,
    );
    files.insert("tileset.json".into(), tileset(root));
    files
}

/// Writes the files to a new folder.
pub fn folder_of(files: &Files) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    folder
}
