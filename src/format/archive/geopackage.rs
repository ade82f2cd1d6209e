//! A GeoPackage's list of tables, and their coordinate systems.

use super::sqlite::{self, Database};
use crate::{
    format::{Decoded, FormatError, limits},
    geodesy::{Crs, CrsError},
};

const APPLICATION_ID_AT: usize = 68;
const APPLICATION_IDS: [&[u8]; 3] = [b"GPKG", b"GP10", b"GP11"];

pub struct GeoPackage {
    pub database: Database,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TableKind {
    Features,
    Tiles,
    Elevation,
}

#[derive(Clone, Debug)]
pub struct Table {
    pub name: String,
    pub kind: TableKind,
    /// The least x and y and then the greatest, in its own system.
    pub bounds: Option<[f64; 4]>,
    system_id: Option<i64>,
}

pub fn is_geopackage(start: &[u8]) -> bool {
    let id = start.get(APPLICATION_ID_AT..).unwrap_or_default();
    start.starts_with(sqlite::MAGIC) && APPLICATION_IDS.iter().any(|known| id.starts_with(known))
}

impl TableKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Features => "features",
            Self::Tiles => "tiles",
            Self::Elevation => "elevation",
        }
    }
}

impl Table {
    /// SQLite ignores the case of names.
    pub fn is_named(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }
}

impl GeoPackage {
    pub fn from_bytes(bytes: &[u8]) -> Decoded<Self> {
        Database::from_bytes(bytes).map(|database| Self { database })
    }

    /// The tables that lie on the Earth.
    pub fn tables(&self) -> Decoded<Vec<Table>> {
        const QUERY: &str =
            "SELECT table_name, data_type, srs_id, min_x, min_y, max_x, max_y FROM gpkg_contents";
        let mut tables = Vec::new();
        let listed = self.database.for_each_row(QUERY, (), |row| {
            let kind = match row.get::<_, String>(1)?.as_str() {
                "features" => TableKind::Features,
                "tiles" => TableKind::Tiles,
                "2d-gridded-coverage" => TableKind::Elevation,
                _ => return Ok(()),
            };
            let bounds = || {
                Some([
                    row.get(3).ok()?,
                    row.get(4).ok()?,
                    row.get(5).ok()?,
                    row.get(6).ok()?,
                ])
            };
            tables.push(Table {
                name: row.get(0)?,
                kind,
                bounds: bounds(),
                system_id: row.get(2).ok(),
            });
            limits::TABLES.check(tables.len() as u64).map(drop)
        });
        listed.map(|()| tables)
    }

    /// A table's system, by its code or else by its well-known text. The ids 0 and -1 mean that it is undefined.
    pub fn crs(&self, table: &Table) -> Result<Crs, CrsError> {
        let id = table
            .system_id
            .filter(|id| *id > 0)
            .ok_or(CrsError::Missing)?;
        let value = |expression: &str| {
            let query = format!("SELECT {expression} FROM gpkg_spatial_ref_sys WHERE srs_id = ?");
            let found = self
                .database
                .first_row(&query, [id], |row| row.get::<_, String>(0));
            found.ok().flatten().filter(|text| text != "undefined")
        };
        let code = value("organization || ':' || organization_coordsys_id");
        let code = code.filter(|code| !code.to_ascii_uppercase().starts_with("NONE"));
        let texts = [value("definition"), value("definition_12_063")];
        // GDAL gives a layer with no system a local one.
        let is_local = |text: &String| text.starts_with("LOCAL_CS") || text.starts_with("ENGCRS");
        let mut found = Err(CrsError::Missing);
        for name in code
            .into_iter()
            .chain(texts.into_iter().flatten().filter(|text| !is_local(text)))
        {
            found = found.or_else(|_| Crs::parse(&name));
        }
        found
    }

    pub fn geometry_column(&self, table: &Table) -> Decoded<String> {
        const QUERY: &str =
            "SELECT column_name FROM gpkg_geometry_columns WHERE lower(table_name) = lower(?)";
        let found = self
            .database
            .first_row(QUERY, [&table.name], |row| row.get(0))?;
        found.ok_or_else(|| FormatError::Invalid("its table has no column of geometries".into()))
    }

    pub fn columns(&self, table: &Table) -> Decoded<Vec<String>> {
        let mut columns = Vec::new();
        self.database.for_each_row(
            "SELECT name FROM pragma_table_info(?)",
            [&table.name],
            |row| {
                columns.push(row.get(0)?);
                Ok(())
            },
        )?;
        Ok(columns)
    }
}
