//! Names as search compares them.

fn spelt_out(word: &str) -> &str {
    match word {
        "st" => "saint",
        "mt" => "mount",
        "pk" => "peak",
        _ => word,
    }
}

/// Lower-case words without accents, punctuation or abbreviations.
pub fn fold(text: &str) -> String {
    let plain = deunicode::deunicode(text)
        .to_lowercase()
        .replace(['\'', '`'], "");
    let words = plain
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty());
    let folded = words.map(spelt_out).collect::<Vec<_>>().join(" ");
    folded.strip_prefix("the ").unwrap_or(&folded).into()
}
