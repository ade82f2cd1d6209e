//! SRTM cells, as their suppliers ship them.

use std::io::Write;

use super::*;
use crate::testing::files;

fn level_cell(metres: i16) -> Vec<u8> {
    files::hgt(|_, _| metres)
}

#[test]
fn cells_are_found_in_subfolders_among_sidecars_and_a_bad_one_costs_only_itself() {
    let root = tempfile::tempdir().unwrap();
    files::write(&root.path().join("N10/N10E020.hgt"), level_cell(3000));
    files::write(&root.path().join("N10/._N10E020.hgt"), [0, 5, 22, 7]);
    files::write(
        &root.path().join("N10/N10E020.hgt.aux.xml"),
        "<PAMDataset/>",
    );
    files::write(
        &root.path().join("N11/N11E020.hgt"),
        &level_cell(3000)[..5001],
    );
    let stack = terrain(root.path().to_str().unwrap());
    for level in [6, 10] {
        assert_near(height(&stack, level, 20.32, 10.32), 3000.0, 0.01);
    }
    assert!(height(&stack, 10, 20.32, 11.5) < 1000.0);
    assert!(
        stack.entries[0]
            .notes()
            .iter()
            .any(|note| note.contains("N11E020"))
    );
}

#[test]
fn every_cell_of_a_zip_is_read() {
    let root = tempfile::tempdir().unwrap();
    let path = root.path().join("C34.zip");
    let mut archive = zip::ZipWriter::new(std::fs::File::create(&path).unwrap());
    for (name, metres) in [("C34/N10E020.hgt", 3000), ("C34/N10E022.hgt", 2000)] {
        archive
            .start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(&level_cell(metres)).unwrap();
    }
    archive.finish().unwrap();
    let stack = terrain(path.to_str().unwrap());
    assert_near(height(&stack, 10, 20.5, 10.5), 3000.0, 0.01);
    assert_near(height(&stack, 10, 22.5, 10.5), 2000.0, 0.01);
}

#[test]
fn cells_may_be_narrow_and_both_extremes_are_voids() {
    let root = tempfile::tempdir().unwrap();
    let path = root.path().join("N60E020.hgt");
    let sample = |index: usize| match (index % 1801, index / 1801) {
        (895..=905, 1790..=1800) => i16::MAX,
        (895..=905, 1801..=1810) => -i16::MAX,
        (column, _) => column as i16,
    };
    files::write(
        &path,
        (0..1801 * 3601)
            .flat_map(|index| sample(index).to_be_bytes())
            .collect::<Vec<_>>(),
    );
    let stack = terrain(path.to_str().unwrap());
    assert_near(height(&stack, 12, 20.25, 60.7), 450.0, 0.5);
    assert_near(height(&stack, 13, 20.5, 60.5), 900.0, 2.0);
}
