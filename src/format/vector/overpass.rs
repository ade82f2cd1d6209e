//! OpenStreetMap's elements as the Overpass API gives them in JSON, with `out geom`, `out center` or their nodes.

use std::collections::HashMap;

use super::{
    Document, Feature, Outline, Position, Shape,
    error::FeatureError,
    json::Json,
    json_geometry::{GeometryReader, described},
};
use crate::format::Decoded;

/// A closed way with one of these tags is a line, unless it is tagged as an area.
const LINEAR_TAGS: [&str; 5] = ["highway", "barrier", "railway", "aerialway", "power"];

/// The elements that others refer to, by id.
#[derive(Default)]
struct ElementIndex<'a> {
    nodes: HashMap<i64, Json<'a>>,
    ways: HashMap<i64, Json<'a>>,
}

struct OverpassReader<'a, 'b> {
    index: &'b ElementIndex<'a>,
    geometry: GeometryReader<'b>,
}

fn id_of(id: Json) -> i64 {
    id.number().unwrap_or_default() as i64
}

fn is_area(feature: &Feature) -> bool {
    match feature.properties.first_of(&["area"]) {
        Some(stated) => stated != "no",
        None => feature.properties.first_of(&LINEAR_TAGS).is_none(),
    }
}

impl OverpassReader<'_, '_> {
    fn position(&self, node: Json) -> Result<Position, FeatureError> {
        let [lon, lat] = node.members(["lon", "lat"]).map(Json::number);
        self.geometry.place([lon, lat, None])
    }

    /// A way's unbroken stretches. Nodes outside the query's box are missing.
    fn lines(&self, way: Json) -> Result<Vec<Vec<Position>>, FeatureError> {
        let budget = self.geometry.budget;
        let [geometry, nodes] = way.members(["geometry", "nodes"]);
        let mut lines = Vec::new();
        let mut line = Vec::new();
        let mut add = |node: Option<Json>| match node.filter(|node| !node.is_null()) {
            Some(node) => {
                // A few bytes can refer to a large node many times over.
                budget.spend(node.bytes() / size_of::<Json>())?;
                budget.push(&mut line, self.position(node)?)
            }
            None => budget.push(&mut lines, std::mem::take(&mut line)),
        };
        if geometry.is_array() {
            geometry.try_for_each(|node| add(Some(node)))?;
        } else {
            nodes.try_for_each(|id| add(self.index.nodes.get(&id_of(id)).copied()))?;
        }
        add(None)?;
        Ok(lines)
    }

    fn add_way(
        &self,
        way: Json,
        may_be_area: bool,
        shapes: &mut Vec<Shape>,
    ) -> Result<(), FeatureError> {
        for line in self.lines(way)? {
            let outline = match may_be_area && line.len() > 3 && line.first() == line.last() {
                true => Outline::polygon(vec![line]),
                false => Outline::line(line),
            };
            self.geometry.add_shape(shapes, outline)?;
        }
        Ok(())
    }

    /// A relation is drawn as the lines of its ways.
    fn add_member(&self, member: Json, shapes: &mut Vec<Shape>) -> Result<(), FeatureError> {
        let [kind, id, geometry] = member.members(["type", "ref", "geometry"]);
        match self.index.ways.get(&id_of(id)) {
            Some(way) if geometry.is_null() && kind.text() == "way" => {
                let cost = way.bytes() / size_of::<Json>();
                self.geometry.budget.spend(cost)?;
                self.add_way(*way, false, shapes)
            }
            _ => self.add_way(member, false, shapes),
        }
    }

    fn add_shapes(&self, element: Json, feature: &mut Feature) -> Result<(), FeatureError> {
        let [lon, centre, members] = element.members(["lon", "center", "members"]);
        self.add_way(element, is_area(feature), &mut feature.shapes)?;
        members.try_for_each(|member| self.add_member(member, &mut feature.shapes))?;
        let point = if lon.is_null() { centre } else { element };
        if feature.shapes.is_empty() && !point.is_null() {
            self.geometry.add_shape(
                &mut feature.shapes,
                Some(Outline::Point(self.position(point)?)),
            )?;
        }
        Ok(())
    }
}

pub fn read(root: Json, document: &mut Document) -> Decoded<()> {
    let [elements, layer_warning] = root.members(["elements", "remark"]);
    document.format = "overpass";
    if !layer_warning.is_null() {
        document.warn(&format!("the server remarked: {}", layer_warning.text()));
    }
    let mut index = ElementIndex::default();
    elements.try_for_each(|element| {
        let [kind, id] = element.members(["type", "id"]);
        match &*kind.text() {
            "node" => _ = index.nodes.insert(id_of(id), element),
            "way" => _ = index.ways.insert(id_of(id), element),
            _ => {}
        }
        // Charge double, for the hash map's spare capacity.
        document.budget.spend_on::<(i64, Json)>(2)
    })?;
    elements.try_for_each(|element| {
        let [kind, id, tags] = element.members(["type", "id", "tags"]);
        let is_only_a_vertex = tags.is_null() && kind.text() == "node" && !index.ways.is_empty();
        if is_only_a_vertex {
            return Ok(());
        }
        let geometry = GeometryReader {
            projection: None,
            budget: &document.budget,
            has_heights: false,
        };
        let mut feature = described(tags)?;
        let outcome = OverpassReader {
            index: &index,
            geometry,
        }
        .add_shapes(element, &mut feature);
        document.add(outcome.map(|()| feature), || {
            format!("{} {}", kind.text(), id.text())
        })
    })
}
