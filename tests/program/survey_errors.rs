use horizon_globe::{ErrorKind, Survey};

use crate::files;

fn kind_of_opening(source: &str) -> ErrorKind {
    Survey::open(&[source]).err().unwrap().kind()
}

#[test]
fn a_survey_says_what_kind_of_error_it_met() {
    let folder = tempfile::tempdir().unwrap();
    let cut_short = folder.path().join("N04E078.hgt");
    files::write(&cut_short, vec![1; 1001]);
    let missing = folder.path().join("missing.tif");

    assert_eq!(
        kind_of_opening(missing.to_str().unwrap()),
        ErrorKind::NotFound
    );
    assert_eq!(
        kind_of_opening("embedded#datum=moon"),
        ErrorKind::InvalidInput
    );
    let damaged =
        Survey::open(&[cut_short.to_str().unwrap()]).and_then(|survey| survey.height(78.5, 4.5));
    assert_eq!(damaged.unwrap_err().kind(), ErrorKind::BadData);
    let off_the_globe = Survey::open(&[]).unwrap().height(0.0, 91.0);
    assert_eq!(off_the_globe.unwrap_err().kind(), ErrorKind::InvalidInput);
}
