//! A sight line's profile as a table.

use std::fmt::Write;

use super::{ProfilePoint, Sight, clearance::fresnel_radius};
use crate::layer::sources::embedded::GEOID;

const HEADINGS: &str = "distance,lon,lat,ground,model,line,clearance,sea_level";

impl Sight {
    /// A row for each sample of the ground and each step over a model. Lengths are metres, and heights are above the
    /// ellipsoid. A frequency in megahertz adds the radius of the first Fresnel zone.
    pub(crate) fn profile_csv(&self, megahertz: Option<f64>) -> String {
        let mut csv = format!(
            "{HEADINGS}{}\n",
            if megahertz.is_some() {
                ",fresnel_radius"
            } else {
                ""
            }
        );
        for (point, model) in self.rows() {
            let ProfilePoint {
                share,
                position,
                ground,
                ..
            } = point;
            let clearance = position.height - model.map_or(ground, |top| top.max(ground));
            let model = model.map(|top| format!("{top:.3}")).unwrap_or_default();
            let sea_level = GEOID.interpolate(position.lon, position.lat);
            let radius = megahertz.map(|megahertz| {
                format!(",{:.3}", fresnel_radius(megahertz, self.distance, share))
            });
            writeln!(
                csv,
                "{:.3},{:.8},{:.8},{ground:.3},{model},{:.3},{clearance:.3},{sea_level:.3}{}",
                share * self.distance,
                position.lon,
                position.lat,
                position.height,
                radius.unwrap_or_default()
            )
            .ok();
        }
        csv
    }

    /// The ground at a share of the way, between its samples.
    fn ground_at(&self, share: f64) -> f64 {
        let next = self
            .samples
            .partition_point(|point| point.share < share)
            .clamp(1, self.samples.len() - 1);
        let [before, after] = [self.samples[next - 1], self.samples[next]];
        let part = (share - before.share) / (after.share - before.share).max(f64::MIN_POSITIVE);
        before.ground + (after.ground - before.ground) * part
    }

    /// The points of the profile in order, each with the top of any model there.
    fn rows(&self) -> Vec<(ProfilePoint, Option<f64>)> {
        let tops = &self.model_profile;
        // A sample between two neighbouring points of a roof is under that roof.
        let top_over = |share: f64| {
            let next = tops.partition_point(|top| top.share < share);
            let [before, after] = [tops.get(next.checked_sub(1)?)?, tops.get(next)?];
            (after.share - before.share < 1.5 * self.model_step)
                .then_some(before.ground.min(after.ground))
        };
        let of_ground = self
            .samples
            .iter()
            .map(|point| (*point, top_over(point.share)));
        let of_models = tops.iter().map(|top| {
            let ground = self.ground_at(top.share);
            (ProfilePoint { ground, ..*top }, Some(top.ground))
        });
        let mut rows: Vec<_> = of_ground.chain(of_models).collect();
        rows.sort_by(|(a, _), (b, _)| a.share.total_cmp(&b.share));
        rows
    }
}
