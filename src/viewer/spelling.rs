//! Normalises names for searching.

fn spelt_out(word: &str) -> &str {
    match word {
        "st" => "saint",
        "mt" => "mount",
        "pk" => "peak",
        _ => word,
    }
}

/// Whether a character is an emoji or the like, or part of one.
pub fn is_pictograph(letter: char) -> bool {
    matches!(
        letter,
        '\u{200d}'
            | '\u{20e3}'
            | '\u{2190}'..='\u{21ff}'
            | '\u{2300}'..='\u{23ff}'
            | '\u{25a0}'..='\u{27bf}'
            | '\u{2b00}'..='\u{2bff}'
            | '\u{fe00}'..='\u{fe0f}'
            | '\u{1f000}'..='\u{1faff}'
            | '\u{e0020}'..='\u{e007f}'
    )
}

/// Lower-case words without accents, punctuation or abbreviations.
pub fn fold(text: &str) -> String {
    let plain = deunicode::deunicode(&text.replace(is_pictograph, " "))
        .to_lowercase()
        .replace(['\'', '`'], "");
    let words = plain
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty());
    let folded = words.map(spelt_out).collect::<Vec<_>>().join(" ");
    folded.strip_prefix("the ").unwrap_or(&folded).into()
}
