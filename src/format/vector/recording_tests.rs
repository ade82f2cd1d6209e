//! FIT, TCX, IGC and NMEA, as GPSBabel and as devices write them.

use super::{
    tests::{parsed, places},
    *,
};
use crate::{
    testing::gis_file,
    time::{Fix, parse_time},
};

fn fixes(document: &Document) -> &[Fix] {
    &document.features[0].fixes
}

fn sentence(body: &str) -> String {
    format!(
        "${body}*{:02X}\r\n",
        body.bytes().fold(0, |sum, byte| sum ^ byte)
    )
}

#[test]
fn each_format_gives_the_same_walk_through_midnight() {
    let start = parse_time("2026-06-01T23:58Z").unwrap();
    for format in ["fit", "tcx", "igc", "nmea"] {
        let document = parsed(gis_file(&format!("walk.{format}")));
        assert_eq!(
            (
                document.format,
                document.notes().len(),
                fixes(&document).len()
            ),
            (format, 0, 4)
        );
        for (step, fix) in (0_u8..).map(f64::from).zip(fixes(&document)) {
            assert_eq!(fix.time, start + 60.0 * step, "{format}");
            assert!(
                (fix.lon + 70.0 - step / 100.0).abs() < 2e-5,
                "{format}: {fix:?}"
            );
            assert!(
                (fix.lat + 33.0 + step / 100.0).abs() < 2e-5,
                "{format}: {fix:?}"
            );
            assert_eq!(fix.height, Some(900.0 + 10.0 * step as f32), "{format}");
        }
    }
}

#[test]
fn a_fit_header_of_a_wrong_size_is_refused_and_costs_no_file_before_it() {
    let sound = gis_file("walk.fit");
    let mut damaged = sound[..20].to_vec();
    damaged[0] = 30;
    assert!(read(&damaged, &Hints::default()).is_err());
    assert_eq!(fixes(&parsed([sound, damaged].concat())).len(), 4);
}

#[test]
fn lines_may_end_in_a_carriage_return_alone() {
    for name in ["walk.igc", "walk.nmea"] {
        let text = String::from_utf8(gis_file(name)).unwrap();
        let document = parsed(text.lines().collect::<Vec<_>>().join("\r"));
        assert_eq!(fixes(&document).len(), 4, "{name}");
    }
}

#[test]
fn a_recording_that_a_flat_battery_cut_off_keeps_what_it_has() {
    let mut fit = gis_file("walk.fit");
    fit.truncate(fit.len() - 20);
    fit[4..8].fill(0);
    let tcx = gis_file("walk.tcx");
    let last_point = tcx
        .windows(12)
        .rposition(|tag| tag == b"<Trackpoint>")
        .unwrap();
    for cut in [&fit[..], &tcx[..last_point]] {
        let document = parsed(cut);
        assert!(fixes(&document).len() >= 3);
        assert_eq!(document.notes(), [Document::CUT_SHORT]);
    }
}

#[test]
fn nmea_skips_noise_and_bad_fixes_and_dates_what_comes_before_its_first_date() {
    let log = [
        "0.9,545.4,M*47\r\n".into(),
        sentence("GNGGA,235959.50,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,"),
        sentence("GPRMC,000000,V,0000.000,N,00000.000,E,,,060180,,"),
        sentence("GPGGA,000000,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,")
            .replace("4807", "4907"),
        sentence("PGRMC,A,218.8,100,6378137.000"),
        format!(
            "NMEA,{},1767225601000\n",
            sentence("GPRMC,000001,A,4808.000,N,01132.000,E,1.0,45.0,010126,,").trim()
        ),
        "$GPGLL,4809.000,N,01133.000,E,000002,A".into(),
    ];
    let document = parsed(log.concat());
    let new_year = parse_time("2026-01-01T00:00Z").unwrap();
    let times: Vec<_> = fixes(&document)
        .iter()
        .map(|fix| fix.time - new_year)
        .collect();
    assert_eq!(times, [-0.5, 1.0, 2.0]);
    assert_eq!(document.notes(), ["skipped line 4: its checksum is wrong"]);
}

#[test]
fn a_log_with_no_date_is_drawn_and_says_why_it_does_not_play() {
    let document =
        parsed("B1000005000000N02000000EA0100001050\nB1010005006000N02006000EV0150000000\n");
    assert_eq!(places(&document), [("", 20.0, 50.0), ("", 20.1, 50.1)]);
    let heights: Vec<_> = document.features[0]
        .positions()
        .map(|at| at.height)
        .collect();
    assert_eq!(heights, [Some(1050.0), Some(1500.0)]);
    assert_eq!(document.notes(), [Document::NO_DATE]);
}

#[test]
fn igc_takes_the_newer_form_of_its_headers() {
    let document = parsed(
        "AXCT1\nHFDTEDATE:010626,01\nHFPLTPILOTINCHARGE:Pilot\nB1000005000000N02000000EA0100001050\nB10\n",
    );
    assert_eq!(document.features[0].name, "Pilot");
    assert_eq!(
        fixes(&document)[0].time,
        parse_time("2026-06-01T10:00Z").unwrap()
    );
    assert_eq!(document.notes(), ["skipped line 5: its record is damaged"]);
}
