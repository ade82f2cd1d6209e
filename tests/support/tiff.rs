//! Writes plain GeoTIFFs of any size. Those with other features are in `tests/rasters`, as GDAL wrote them.

/// Uncompressed floats in strips of one row, after the directory. `corner` is the north-west one, in degrees.
pub fn geotiff(
    side: u32,
    corner: [f64; 2],
    degrees_per_pixel: f64,
    has_system: bool,
    height: impl Fn(u32, u32) -> f32,
) -> Vec<u8> {
    const SHORT: u16 = 3;
    const LONG: u16 = 4;
    const DOUBLE: u16 = 12;
    const VALUES_AT: u32 = 256;
    let shorts = |values: &[u16]| {
        (
            SHORT,
            values.len(),
            values
                .iter()
                .flat_map(|value| value.to_le_bytes())
                .collect::<Vec<_>>(),
        )
    };
    let longs = |values: &[u32]| {
        (
            LONG,
            values.len(),
            values
                .iter()
                .flat_map(|value| value.to_le_bytes())
                .collect(),
        )
    };
    let doubles = |values: &[f64]| {
        (
            DOUBLE,
            values.len(),
            values
                .iter()
                .flat_map(|value| value.to_le_bytes())
                .collect(),
        )
    };
    let pixels_at = 2 * VALUES_AT + 8 * side;
    let offsets: Vec<_> = (0..side).map(|row| pixels_at + row * side * 4).collect();
    let keys = [1, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, 4326];
    let tags = [
        (256_u16, longs(&[side])),
        (257, longs(&[side])),
        (258, shorts(&[32])),
        (273, longs(&offsets)),
        (278, longs(&[1])),
        (279, longs(&vec![side * 4; side as usize])),
        (339, shorts(&[3])),
        (33550, doubles(&[degrees_per_pixel, degrees_per_pixel, 0.0])),
        (33922, doubles(&[0.0, 0.0, 0.0, corner[0], corner[1], 0.0])),
        (
            34735,
            shorts(&keys[..if has_system { keys.len() } else { 4 }]),
        ),
    ];
    let mut file = b"II*\0\x08\0\0\0".to_vec();
    let mut values = Vec::new();
    file.extend((tags.len() as u16).to_le_bytes());
    for (tag, (kind, count, mut bytes)) in tags {
        if bytes.len() > 4 {
            let at = VALUES_AT + values.len() as u32;
            values.append(&mut bytes);
            bytes.extend(at.to_le_bytes());
        }
        bytes.resize(4, 0);
        file.extend(
            [
                &tag.to_le_bytes()[..],
                &kind.to_le_bytes(),
                &(count as u32).to_le_bytes(),
                &bytes,
            ]
            .concat(),
        );
    }
    file.resize(VALUES_AT as usize, 0);
    file.extend(values);
    file.resize(pixels_at as usize, 0);
    file.extend(
        (0..side * side).flat_map(|index| height(index % side, index / side).to_le_bytes()),
    );
    file
}
