//! Quantized mesh 1.0.

use glam::{DVec3, Vec2, Vec3};
use serde::Deserialize;

use super::{Header, MeshTile, SPAN};
use crate::format::{
    Decoded, invalid, limits, manifest::availability::Availability, reader::ByteReader, text,
};

const NORMALS: u8 = 1;
const WATER_MASK: u8 = 2;
const METADATA: u8 = 4;

fn point(reader: &mut ByteReader) -> Decoded<DVec3> {
    let mut next = || reader.array("header").map(f64::from_le_bytes);
    Ok(DVec3::new(next()?, next()?, next()?))
}

fn zigzag_deltas(reader: &mut ByteReader, count: usize) -> Decoded<Vec<u16>> {
    let mut value = 0_u16;
    let add = |code: u32| {
        value = value.wrapping_add((code >> 1) as u16 ^ ((code & 1) as u16).wrapping_neg());
        value
    };
    let values: Vec<u16> = reader.numbers(count, 2, "vertices")?.map(add).collect();
    if values.iter().any(|value| *value > SPAN) {
        invalid("a vertex lies outside the tile")
    } else {
        Ok(values)
    }
}

pub fn decode(bytes: &[u8]) -> Decoded<MeshTile> {
    let mut reader = ByteReader { rest: bytes };
    let centre = point(&mut reader)?;
    let min_height = f32::from_le_bytes(reader.array("header")?);
    let max_height = f32::from_le_bytes(reader.array("header")?);
    let sphere_centre = point(&mut reader)?;
    let sphere_radius = f64::from_le_bytes(reader.array("header")?);
    let header = Some(Header {
        centre,
        sphere_centre,
        sphere_radius,
        occlusion_point: point(&mut reader)?,
    });
    if !(-limits::HEIGHT <= min_height && min_height <= max_height && max_height <= limits::HEIGHT)
    {
        return invalid(format!(
            "its heights, {min_height:e} to {max_height:e} m, are not those of a quantized mesh"
        ));
    }
    let count = limits::VERTICES.check(reader.u32("vertex count")?.into())?;
    let u = zigzag_deltas(&mut reader, count)?;
    let v = zigzag_deltas(&mut reader, count)?;
    let step = f64::from(max_height - min_height) / f64::from(SPAN);
    let metres = |steps: u16| (f64::from(min_height) + f64::from(steps) * step) as f32;
    let heights = zigzag_deltas(&mut reader, count)?
        .into_iter()
        .map(metres)
        .collect();

    let width = if count > 65536 { 4 } else { 2 };
    let padding = (bytes.len() - reader.rest.len()) % width;
    let mut rest = after_vertices(reader.clone(), count, width, padding);
    // Some tilers omit the padding. If it is skipped anyway, such a tile fails or seems to have almost no triangles.
    if padding > 0
        && !rest
            .as_ref()
            .is_ok_and(|tile| tile.triangles.len() > count / 2)
    {
        rest = after_vertices(reader, count, width, 0).or(rest);
    }
    Ok(MeshTile {
        header,
        min_height,
        max_height,
        uv: u.into_iter().zip(v).map(Into::into).collect(),
        heights,
        ..rest?
    })
}

fn after_vertices(
    mut reader: ByteReader,
    vertices: usize,
    width: usize,
    padding: usize,
) -> Decoded<MeshTile> {
    reader.bytes(padding, "padding")?;
    let count = limits::TRIANGLES.check(reader.u32("triangle count")?.into())?;
    let mut highest = 0_u32;
    let mask = u32::MAX >> (32 - 8 * width);
    let from_high_water_mark = |code: u32| {
        let index = highest.wrapping_sub(code) & mask;
        highest += u32::from(code == 0);
        index
    };
    let indices: Vec<u32> = reader
        .numbers(count * 3, width, "triangles")?
        .map(from_high_water_mark)
        .collect();
    if count == 0 {
        return invalid("it has no triangles");
    }
    if indices.iter().any(|index| *index as usize >= vertices) {
        return invalid("a triangle names a vertex that does not exist");
    }
    // Skip the edge lists. They are unordered and sometimes incomplete, so skirts are built from the triangles.
    for _ in 0..4 {
        let count = reader.u32("edge lists")? as usize;
        if reader
            .numbers(count, width, "edge lists")?
            .any(|index| index as usize >= vertices)
        {
            return invalid("an edge list names a vertex that does not exist");
        }
    }
    let mut tile = MeshTile {
        triangles: indices.as_chunks().0.to_vec(),
        ..MeshTile::default()
    };
    while !reader.rest.is_empty() {
        extension(&mut reader, vertices, &mut tile)?;
    }
    Ok(tile)
}

fn extension(reader: &mut ByteReader, vertices: usize, tile: &mut MeshTile) -> Decoded<()> {
    #[derive(Deserialize)]
    struct Metadata {
        available: Option<Availability>,
    }
    let [id] = reader.array("extensions")?;
    let length = reader.u32("extensions")?;
    // Under its old name, `vertexnormals`, this extension has a big-endian length.
    let length = if id == NORMALS && length.swap_bytes() as usize == vertices * 2 {
        length.swap_bytes()
    } else {
        length
    };
    let body = reader.bytes(length as usize, "extensions")?;
    match id {
        NORMALS if body.len() == vertices * 2 => {
            tile.normals = Some(body.as_chunks().0.iter().map(oct_decode).collect())
        }
        NORMALS => return invalid("it has not one normal for each vertex"),
        WATER_MASK if matches!(body.len(), 1 | 65536) => tile.water = Some(body.to_vec()),
        WATER_MASK => return invalid("its water mask is neither 1 nor 65536 bytes"),
        METADATA if body.is_empty() => {}
        METADATA => {
            let mut body = ByteReader { rest: body };
            let length = body.u32("metadata")? as usize;
            let json = text::decode(body.bytes(length, "metadata")?)?;
            if !json.is_empty() {
                tile.available = text::json::<Metadata>(&json)?.available;
            }
        }
        _ => {}
    }
    Ok(())
}

fn oct_decode(code: &[u8; 2]) -> Vec3 {
    let flat = Vec2::from(code.map(f32::from)) / 127.5 - 1.0;
    let z = 1.0 - flat.abs().element_sum();
    let unfolded = if z < 0.0 {
        (1.0 - Vec2::new(flat.y, flat.x).abs()) * flat.signum()
    } else {
        flat
    };
    unfolded.extend(z).normalize()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        format::FormatError,
        geodesy::TileId,
        testing::files::{MeshFile, with_extension},
    };

    fn slope(cells: u32) -> MeshFile {
        MeshFile::new(TileId::new(8, 300, 100), cells, |lon, _| lon * 100.0)
    }

    #[test]
    fn vertices_and_triangles_come_back() {
        let tile = decode(&slope(4).bytes()).unwrap();
        assert_eq!((tile.uv.len(), tile.triangles.len()), (25, 32));
        let west = TileId::new(8, 300, 100).region().west;
        for ([u, _], height) in tile.uv.iter().zip(&tile.heights) {
            assert!(
                (f64::from(*height) - (west + f64::from(*u) / 32767.0 * 180.0 / 256.0) * 100.0)
                    .abs()
                    < 0.01
            );
        }
    }

    #[test]
    fn a_flat_tile_is_flat() {
        let tile = decode(&MeshFile::new(TileId::new(3, 1, 1), 2, |_, _| 7.0).bytes()).unwrap();
        assert_eq!(tile.heights, [7.0; 9]);
    }

    #[test]
    fn wide_indices_decode_with_and_without_padding() {
        let padded = decode(&slope(256).bytes()).unwrap();
        assert_eq!((padded.uv.len(), padded.triangles.len()), (66_049, 131_072));
        assert_eq!(
            decode(
                &MeshFile {
                    padded: false,
                    ..slope(256)
                }
                .bytes()
            )
            .unwrap(),
            padded
        );
    }

    #[test]
    fn exactly_65536_vertices_keep_narrow_indices() {
        assert_eq!(
            decode(&slope(255).bytes())
                .unwrap()
                .triangles
                .iter()
                .flatten()
                .max(),
            Some(&65535)
        );
    }

    #[test]
    fn extensions_come_in_any_order_among_unknown_ones() {
        let json =
            br#"{"available": [[{"startX": 600, "startY": 310, "endX": 601, "endY": 311}]]}"#;
        let mut bytes = with_extension(
            slope(1).bytes(),
            4,
            &[&(json.len() as u32).to_le_bytes(), &json[..]].concat(),
        );
        bytes = with_extension(with_extension(bytes, 99, b"???"), 2, &[255]);
        let tile = decode(&with_extension(
            bytes,
            1,
            &[255, 128, 128, 128, 0, 0, 128, 0],
        ))
        .unwrap();
        let expected = [Vec3::X, Vec3::Z, Vec3::NEG_Z, Vec3::NEG_Y];
        assert!(
            tile.normals
                .unwrap()
                .iter()
                .zip(expected)
                .all(|(found, expected)| found.distance(expected) < 0.01)
        );
        assert_eq!(tile.water, Some(vec![255]));
        assert_eq!(tile.available.unwrap().0[0][0].start_x, 600);
    }

    #[test]
    fn metadata_may_be_an_empty_string() {
        assert_eq!(
            decode(&with_extension(slope(1).bytes(), 4, &[0; 4]))
                .unwrap()
                .available,
            None
        );
    }

    #[test]
    fn the_old_normals_extension_has_a_big_endian_length() {
        let bytes = [slope(1).bytes(), vec![1, 0, 0, 0, 8], vec![128; 8]].concat();
        assert_eq!(decode(&bytes).unwrap().normals.unwrap().len(), 4);
    }

    #[test]
    fn every_cut_and_a_huge_count_are_refused() {
        let mut bytes = slope(3).bytes();
        assert!((0..bytes.len()).all(|end| decode(&bytes[..end]).is_err()));
        bytes[88..92].fill(255);
        assert!(matches!(
            decode(&bytes),
            Err(FormatError::OverLimit {
                what: "vertex count",
                ..
            })
        ));
    }
}
